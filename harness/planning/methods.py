"""Find out what a study's strategies and rivals are, without letting a third party's import harm the main process."""

from dataclasses import replace

from ...db.records import Cause
from ...plugins import registry
from ...solver import InputError, Strategy
from ..workers.limits import Failure, Limits
from ..workers.method import Method, identify, method_of, renamed, unimportable
from ..workers.process import Worker
from ..workers.rival import Rival
from .study import Named


class Methods:
    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self._by_source: dict[tuple[str | Named, str], Method] = {}
        self._by_spec: dict[str, Method] = {}

    def find(self, source: str | Named, limits: Limits, kind: str) -> Method:
        """All spellings of a strategy give the same object."""
        if (source, kind) not in self._by_source:
            if isinstance(source, str):
                method = self._identify(source, limits, kind)
            elif isinstance(source.value, str):
                method = renamed(self._identify(source.value, limits, kind), source.name)
            else:
                method = method_of(source.name, source.value, kind)
            first = self._by_spec.setdefault(method.spec, method)
            if (first.fingerprint, first.kind) != (method.fingerprint, kind):
                raise InputError(
                    f"{first.request} and {method.request} would both be stored as {method.spec}; rename one"
                )
            self._by_source[source, kind] = first
        return self._by_source[source, kind]

    def find_baseline(self, source: str | Named, limits: Limits) -> Method:
        """It is a rival if the study lists it as one, or if only a rival has its name."""
        is_rival = (source, Rival.NOUN) in self._by_source
        if isinstance(source, str):
            name = source.partition(":")[0].strip()
            is_rival |= name in registry.installed(Rival.GROUP).keys() - registry.installed(Strategy.GROUP)
        return self.find(source, limits, Rival.NOUN if is_rival else Strategy.NOUN)

    def _identify(self, request: str, limits: Limits, kind: str) -> Method:
        self._worker.start()
        found = self._worker.call(limits.for_loading, identify, request, kind)
        if isinstance(found, InputError):
            raise found
        method = unimportable(request, kind, found) if isinstance(found, Failure) else found
        return replace(method, failure=method.failure and replace(method.failure, cause=Cause.IMPORT_FAILED))
