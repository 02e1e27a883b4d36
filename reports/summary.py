"""The opening answer: how often each strategy wins, and where."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from . import noise, text
from .experiments import Experiment
from .table import Column, Row, Table
from .winners import Outcome, Verdict

_QUESTIONS = {
    "time": ("Time", "is fastest"),
    "steps": ("Steps", "takes the fewest"),
    "rises": ("Monotonicity", "rises least often"),
}


class Answer(NamedTuple):
    topic: str
    headline: str
    wins: list[tuple[str, int]]
    others: list[tuple[str, int]]
    """The settings without a winner, by why."""
    caveat: str


def answers(outcomes: Sequence[Outcome]) -> list[Answer]:
    return [_answer(*words, [getattr(each, name) for each in outcomes]) for name, words in _QUESTIONS.items()]


def _answer(topic: str, claim: str, verdicts: Sequence[Verdict]) -> Answer:
    wins = Counter(verdict.winner for verdict in verdicts if verdict.winner).most_common()
    ties = Counter(verdict.best for verdict in verdicts if len(verdict.best) > 1)
    others = Counter(verdict.detail.partition(";")[0] for verdict in verdicts if not verdict.best).most_common()
    settings = text.counted(len(verdicts), "setting")

    # Ties count too: a strategy that never rises is the answer even if another never rises either.
    among_best = Counter(name for verdict in verdicts for name in verdict.best)
    most = max(among_best.values(), default=0)
    leaders = [name for name, number in among_best.items() if number == most]
    behind = {name for name in _contenders(verdicts) if among_best[name] < most}
    if not leaders:
        headline = "No verdict."
    elif not behind:
        headline = "No strategy is ahead."
    elif len(leaders) > 1:
        named = text.listed(text.shortened(name, 40) for name in leaders) if len(leaders) < 4 else "several strategies"
        headline = f"No single winner: {named} are each best or tied in {most:,} of {settings}."
    else:
        alone = dict(wins).get(leaders[0], 0)
        name = text.shortened(leaders[0], 60)
        if not alone:
            headline = f"No outright winner: {name} is tied for best in {most:,} of {settings}."
        else:
            tied = f", and ties in {most - alone:,}" if most > alone else ""
            headline = f"{name} {claim} in {alone:,} of {settings}{tied}."

    marks = Counter(mark for verdict in verdicts if verdict.winner for mark in verdict.marks)
    walkovers = sum(verdict.walkover for verdict in verdicts)
    caveats = [f"{number:,} {noise.MEANINGS[mark]}" for mark, number in marks.items()]
    caveats += [f"{walkovers:,} because the others failed"] if walkovers else []
    others = [("tie or within noise" if topic == "Time" else "tie", ties.total())] * bool(ties) + others
    return Answer(topic, headline, wins, others, f"Of the wins, {', '.join(caveats)}." if caveats else "")


def _contenders(verdicts: Sequence[Verdict]) -> set[str]:
    return {name for verdict in verdicts for name in (*verdict.best, *verdict.beaten)}


def winners_table(outcomes: Sequence[Outcome]) -> Table:
    columns = [
        Column("problem", "Problem"),
        Column("rank", "Rank", str, "default"),
        Column("mem_max", "Limit", str, "none"),
        *(Column(name, topic) for name, (topic, _) in _QUESTIONS.items()),
    ]
    rows = [
        {"problem": each.experiment.title, "rank": each.setting.rank, "mem_max": each.setting.mem_max}
        | {name: getattr(each, name) for name in _QUESTIONS}
        for each in outcomes
    ]
    return Table("winners", "Which strategy wins where", columns, rows)


def strategies_table(experiments: Sequence[Experiment], outcomes: Sequence[Outcome], names: Sequence[str]) -> Table:
    counts: dict[str, Counter[str]] = {name: Counter() for name in names}
    for experiment in experiments:
        for setting in experiment.settings:
            for name in setting.measurements:
                for run in setting.runs(name).values():
                    counts[name]["tried"] += run.attempted
                    counts[name]["converged"] += run.converged
                    counts[name]["monotone"] += run.converged and not run.rises
    for outcome in outcomes:
        for question in _QUESTIONS:
            verdict = getattr(outcome, question)
            for name in verdict.best:
                counts[name][f"{question}_{'wins' if verdict.winner else 'ties'}"] += 1

    headings = {"tried": "Runs", "converged": "Converged", "monotone": "Never rose"}
    for question in _QUESTIONS:
        headings |= {f"{question}_wins": f"{question.capitalize()}: wins", f"{question}_ties": "ties"}
    rows: list[Row] = [{"strategy": name} | {key: int(counts[name][key]) for key in headings} for name in names]
    columns = [Column("strategy", "Strategy"), *(Column(key, heading, str) for key, heading in headings.items())]
    return Table("strategies", "Each strategy's record", columns, rows)
