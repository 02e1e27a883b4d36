-- A dump of what `lyapbench run` of release 0.3.0 wrote. Frozen.
PRAGMA application_id = 1280917840;
BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('3');
CREATE TABLE diagnostics (
	run_id INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	position INTEGER NOT NULL, 
	value FLOAT, 
	iteration INTEGER, 
	PRIMARY KEY (run_id, name, position), 
	FOREIGN KEY(run_id) REFERENCES runs (id)
)
 WITHOUT ROWID

;
INSERT INTO "diagnostics" VALUES(1,'error',0,4.29337191124917416651e-01,1);
INSERT INTO "diagnostics" VALUES(1,'error',1,0.0725048253785236,2);
INSERT INTO "diagnostics" VALUES(1,'error',2,2.08017278600638767793e-02,3);
INSERT INTO "diagnostics" VALUES(1,'error',3,3.31032183399531223025e-03,4);
INSERT INTO "diagnostics" VALUES(1,'error',4,1.0e-14,5);
INSERT INTO "diagnostics" VALUES(1,'m_diff',0,1.0,1);
INSERT INTO "diagnostics" VALUES(1,'m_diff',1,1.0,2);
INSERT INTO "diagnostics" VALUES(1,'m_diff',2,1.0,3);
INSERT INTO "diagnostics" VALUES(1,'m_diff',3,1.0,4);
INSERT INTO "diagnostics" VALUES(1,'m_diff',4,NULL,5);
INSERT INTO "diagnostics" VALUES(1,'ritz_function',0,9.60690785931140093199e-04,1);
INSERT INTO "diagnostics" VALUES(1,'ritz_function',1,2.53656743370073633689e-03,2);
INSERT INTO "diagnostics" VALUES(1,'ritz_function',2,2.75332993703915470881e-03,3);
INSERT INTO "diagnostics" VALUES(1,'ritz_function',3,2.83722921448062350563e-03,4);
INSERT INTO "diagnostics" VALUES(1,'ritz_function',4,2.84591168200497594484e-03,5);
INSERT INTO "diagnostics" VALUES(1,'spectrum',0,5.78977750576117510287e-09,NULL);
INSERT INTO "diagnostics" VALUES(1,'spectrum',1,3.51496870340669946976e-07,NULL);
INSERT INTO "diagnostics" VALUES(1,'spectrum',2,3.71337598959357113783e-05,NULL);
INSERT INTO "diagnostics" VALUES(1,'spectrum',3,1.59378184329411385321e-03,NULL);
INSERT INTO "diagnostics" VALUES(1,'spectrum',4,0.0680016409258161,NULL);
INSERT INTO "diagnostics" VALUES(2,'error',0,0.534901159927778,1);
INSERT INTO "diagnostics" VALUES(2,'error',1,8.24453990473429376706e-02,2);
INSERT INTO "diagnostics" VALUES(2,'error',2,2.35746469808156486336e-02,3);
INSERT INTO "diagnostics" VALUES(2,'error',3,3.41307606477278448892e-03,4);
INSERT INTO "diagnostics" VALUES(2,'error',4,1.0e-14,5);
INSERT INTO "diagnostics" VALUES(2,'m_diff',0,0.5,1);
INSERT INTO "diagnostics" VALUES(2,'m_diff',1,0.5,2);
INSERT INTO "diagnostics" VALUES(2,'m_diff',2,0.5,3);
INSERT INTO "diagnostics" VALUES(2,'m_diff',3,0.5,4);
INSERT INTO "diagnostics" VALUES(2,'m_diff',4,NULL,5);
INSERT INTO "diagnostics" VALUES(2,'ritz_function',0,9.60690785931140093199e-04,1);
INSERT INTO "diagnostics" VALUES(2,'ritz_function',1,2.53656743370073633689e-03,2);
INSERT INTO "diagnostics" VALUES(2,'ritz_function',2,2.75332993703915470881e-03,3);
INSERT INTO "diagnostics" VALUES(2,'ritz_function',3,2.83722921448062350563e-03,4);
INSERT INTO "diagnostics" VALUES(2,'ritz_function',4,2.84591168200497594484e-03,5);
INSERT INTO "diagnostics" VALUES(2,'slowest Ritz value',0,3.22632554917435925294e+01,1);
INSERT INTO "diagnostics" VALUES(2,'slowest Ritz value',1,1.9855315566064689392e+01,2);
INSERT INTO "diagnostics" VALUES(2,'slowest Ritz value',2,1.90577169125409824346e+01,3);
INSERT INTO "diagnostics" VALUES(2,'slowest Ritz value',3,1.87738260026129140101e+01,4);
INSERT INTO "diagnostics" VALUES(2,'slowest Ritz value',4,NULL,5);
INSERT INTO "diagnostics" VALUES(2,'spectrum',0,5.78977750576117510287e-09,NULL);
INSERT INTO "diagnostics" VALUES(2,'spectrum',1,3.51496870340669946976e-07,NULL);
INSERT INTO "diagnostics" VALUES(2,'spectrum',2,3.71337598959357113783e-05,NULL);
INSERT INTO "diagnostics" VALUES(2,'spectrum',3,1.59378184329411385321e-03,NULL);
INSERT INTO "diagnostics" VALUES(2,'spectrum',4,0.0680016409258161,NULL);
INSERT INTO "diagnostics" VALUES(2,'weight',0,0.5,1);
INSERT INTO "diagnostics" VALUES(2,'weight',1,0.5,2);
INSERT INTO "diagnostics" VALUES(2,'weight',2,0.5,3);
INSERT INTO "diagnostics" VALUES(2,'weight',3,0.5,4);
INSERT INTO "diagnostics" VALUES(2,'weight',4,NULL,5);
INSERT INTO "diagnostics" VALUES(3,'error',0,2.10717842141607603068e-01,1);
INSERT INTO "diagnostics" VALUES(3,'error',1,4.65916809285357447212e-02,2);
INSERT INTO "diagnostics" VALUES(3,'error',2,1.03616047341264123915e-02,3);
INSERT INTO "diagnostics" VALUES(3,'error',3,1.75785760934425358808e-05,4);
CREATE TABLE environments (
	"key" TEXT NOT NULL, 
	host TEXT NOT NULL, 
	cpu TEXT NOT NULL, 
	cores INTEGER NOT NULL, 
	platform TEXT NOT NULL, 
	python TEXT NOT NULL, 
	numpy TEXT NOT NULL, 
	scipy TEXT NOT NULL, 
	blas TEXT NOT NULL, 
	threads INTEGER, 
	version TEXT NOT NULL, 
	solver_fingerprint TEXT NOT NULL, 
	factorizers TEXT NOT NULL, 
	PRIMARY KEY ("key")
);
INSERT INTO "environments" VALUES('206b973fe203b94c8d9166b2','vm','AMD EPYC',2,'Linux-7.3.0-fc-v793-x86_64-with-glibc2.36','3.11.7','2.4.6','1.17.1','openblas 0.3.30 Haswell, openblas 0.3.31.188.0 Haswell',1,'0.3.0','dbda99e4c0518193','superlu 1.17.1, rslab 1.14.0');
CREATE TABLE phases (
	run_id INTEGER NOT NULL, 
	repeat INTEGER NOT NULL, 
	phase TEXT NOT NULL, 
	seconds FLOAT NOT NULL, 
	cpu_seconds FLOAT NOT NULL, 
	PRIMARY KEY (run_id, repeat, phase), 
	FOREIGN KEY(run_id) REFERENCES runs (id)
)
 WITHOUT ROWID

;
INSERT INTO "phases" VALUES(1,0,'basis',9.27846999729808885604e-04,9.30543000000061404364e-04);
INSERT INTO "phases" VALUES(1,0,'factors',2.99606001135543920099e-04,2.98966000000011611348e-04);
INSERT INTO "phases" VALUES(1,0,'projected',8.61494999298884067684e-04,8.63016000000160765637e-04);
INSERT INTO "phases" VALUES(1,0,'setup',4.86474000354064628481e-04,4.86963999999923125017e-04);
INSERT INTO "phases" VALUES(1,0,'strategy',1.55851000272377859801e-04,1.55801000000010958501e-04);
INSERT INTO "phases" VALUES(2,0,'basis',1.00530700001399964094e-03,1.00695899999991844708e-03);
INSERT INTO "phases" VALUES(2,0,'factors',2.92765000267536379396e-04,2.9268500000001473893e-04);
INSERT INTO "phases" VALUES(2,0,'projected',4.37053500081674428656e-03,3.75260999999960098705e-04);
INSERT INTO "phases" VALUES(2,0,'setup',6.21133998720324598252e-04,6.19140000000073520425e-04);
INSERT INTO "phases" VALUES(2,0,'strategy',2.53915000030247028917e-03,2.54133199999995174067e-03);
INSERT INTO "phases" VALUES(3,0,'basis',3.17020999318629037588e-04,3.17031999999994873462e-04);
INSERT INTO "phases" VALUES(3,0,'factorization',3.40526999934809282422e-04,3.40898000000033896128e-04);
INSERT INTO "phases" VALUES(3,0,'factors',0.000233878000472032,2.33959000000005801211e-04);
INSERT INTO "phases" VALUES(3,0,'projected',4.37690999206097330898e-04,4.38352999999946923992e-04);
INSERT INTO "phases" VALUES(3,0,'setup',5.40032700064330128952e-03,0.00139822200000006);
INSERT INTO "phases" VALUES(4,0,'rival',4.85944000502058770507e-04,4.94705999999900392083e-04);
INSERT INTO "phases" VALUES(5,0,'basis',9.0215800082660280168e-04,9.03222999999786502201e-04);
INSERT INTO "phases" VALUES(5,0,'factors',4.46291199932602467015e-03,4.71241000000066634356e-04);
INSERT INTO "phases" VALUES(5,0,'projected',8.35445997836359310895e-04,8.36493000000104736102e-04);
INSERT INTO "phases" VALUES(5,0,'setup',5.27174000126251485198e-04,5.25482000000021542973e-04);
INSERT INTO "phases" VALUES(5,0,'strategy',0.000250310001320031,2.50414000000032110904e-04);
INSERT INTO "phases" VALUES(6,0,'basis',6.3877520015012123622e-03,2.38068299999993904236e-03);
INSERT INTO "phases" VALUES(6,0,'factorization',1.13105399941559880971e-03,1.13236599999999576482e-03);
INSERT INTO "phases" VALUES(6,0,'factors',3.15098000100988429039e-04,3.15240000000160947024e-04);
INSERT INTO "phases" VALUES(6,0,'projected',8.78366999131685588508e-04,8.78497000000089123261e-04);
INSERT INTO "phases" VALUES(6,0,'setup',1.17534999935742234811e-03,1.17288500000012341217e-03);
INSERT INTO "phases" VALUES(6,0,'strategy',2.88298999294056557118e-04,2.88720000000020071695e-04);
CREATE TABLE plugins (
	kind TEXT NOT NULL, 
	spec TEXT NOT NULL, 
	fingerprint TEXT NOT NULL, 
	origin TEXT NOT NULL, 
	load_as TEXT NOT NULL, 
	docstring TEXT NOT NULL, 
	code TEXT NOT NULL, 
	PRIMARY KEY (kind, spec, fingerprint)
);
INSERT INTO "plugins" VALUES('strategy','galerkin','bf5964092ee4f720','installed','galerkin','No modification: M = 0, so that V* R V = 0.','a2513a1230076aee');
INSERT INTO "plugins" VALUES('space','polynomial','','installed','polynomial','Block Arnoldi, or block Lanczos for a Hermitian A: one product with A in each step.','');
INSERT INTO "plugins" VALUES('rival','scipy_dense','90a48b83fc955f95','installed','scipy_dense','SciPy''s dense solvers, with X factored afterwards. They cost O(n³), whatever `tol` is.','a26409f9949fe17e');
INSERT INTO "plugins" VALUES('rival','solve:method=adi','3e34cb3211a9717d','installed','solve:method=adi','Our own solve, with its keywords as options.

It has the solver''s clock, as a strategy does. With `whole_call` it has the harness''s, as other rivals do, and is
charged for checking its own answer.','260d3d2cf727e6a4');
INSERT INTO "plugins" VALUES('strategy','recording.py:best_weight','adb9bdf7f23b5fce','file','recording.py:best_weight','Of a few weights between Galerkin (0) and twice PMR (2), the one with the lowest residual.','5d51cf1d0370f25c');
INSERT INTO "plugins" VALUES('problem','laplacian_2d:N=3','7b6444e0f7bed8fd','installed','laplacian_2d:N=3','','');
INSERT INTO "plugins" VALUES('space','spaces.py:cycled_poles','39cb9239d6963101','file','spaces.py:cycled_poles','A few real poles in turn, spread over the spectrum. Each is factorised once.','02b892bf1c4bf464');
INSERT INTO "plugins" VALUES('strategy','pmr','6f732c17dd79fb34','installed','pmr','Pseudo-minimal residual: M = weight · H⁻* E_m H_next* H_next.

At weight 1 the eigenvalues of H + M E_m* are the harmonic Ritz values. They are stable, and Y is semidefinite,
whenever A''s field of values lies in the left half-plane.','e426b79f1915189a');
CREATE TABLE repeats (
	run_id INTEGER NOT NULL, 
	repeat INTEGER NOT NULL, 
	seconds FLOAT NOT NULL, 
	cpu_seconds FLOAT NOT NULL, 
	PRIMARY KEY (run_id, repeat), 
	FOREIGN KEY(run_id) REFERENCES runs (id)
)
 WITHOUT ROWID

;
INSERT INTO "repeats" VALUES(1,0,2.73127300079067936167e-03,2.73529000000016786486e-03);
INSERT INTO "repeats" VALUES(2,0,8.82889100012107519432e-03,4.83537699999991854582e-03);
INSERT INTO "repeats" VALUES(3,0,6.72944399957486893981e-03,2.72846400000004152275e-03);
INSERT INTO "repeats" VALUES(4,0,4.85944000502058770507e-04,4.94705999999900392083e-04);
INSERT INTO "repeats" VALUES(5,0,6.97799999943526927381e-03,2.98685300000001152653e-03);
INSERT INTO "repeats" VALUES(6,0,1.01759199988009640946e-02,6.16839100000032836135e-03);
CREATE TABLE runs (
	id INTEGER NOT NULL, 
	"key" TEXT NOT NULL, 
	uid TEXT NOT NULL, 
	study TEXT NOT NULL, 
	"plan" TEXT NOT NULL, 
	batch TEXT NOT NULL, 
	started TEXT NOT NULL, 
	requested TEXT NOT NULL, 
	baseline TEXT NOT NULL, 
	problem TEXT NOT NULL, 
	problem_fingerprint TEXT NOT NULL, 
	seed INTEGER NOT NULL, 
	rank INTEGER, 
	equation TEXT NOT NULL, 
	model_fingerprint TEXT NOT NULL, 
	problem_defaults TEXT NOT NULL, 
	problem_notes TEXT NOT NULL, 
	n INTEGER, 
	strategy TEXT NOT NULL, 
	strategy_fingerprint TEXT NOT NULL, 
	rival BOOLEAN NOT NULL, 
	strategy_defaults TEXT NOT NULL, 
	space TEXT NOT NULL, 
	space_fingerprint TEXT NOT NULL, 
	space_defaults TEXT NOT NULL, 
	"check" TEXT NOT NULL, 
	tol FLOAT NOT NULL, 
	max_iter INTEGER, 
	mem_max INTEGER, 
	compress_tol FLOAT, 
	kernel TEXT NOT NULL, 
	balance BOOLEAN, 
	factorizer TEXT NOT NULL, 
	shared_machine BOOLEAN NOT NULL, 
	timeout FLOAT, 
	memory_cap FLOAT, 
	status TEXT NOT NULL, 
	cause TEXT NOT NULL, 
	message TEXT NOT NULL, 
	method_used TEXT, 
	space_used TEXT, 
	factorizer_used TEXT, 
	iterations INTEGER, 
	cycles INTEGER, 
	applications INTEGER, 
	solves INTEGER, 
	factorizations INTEGER, 
	columns INTEGER, 
	estimated_residual FLOAT, 
	residual FLOAT, 
	backward_error FLOAT, 
	error FLOAT, 
	error_floor FLOAT, 
	reference TEXT NOT NULL, 
	doubt TEXT NOT NULL, 
	call_seconds FLOAT, 
	peak_bytes INTEGER, 
	peak_method TEXT NOT NULL, 
	repeats_settled BOOLEAN NOT NULL, 
	diagnosed BOOLEAN NOT NULL, 
	environment TEXT NOT NULL, 
	"commit" TEXT, 
	rises INTEGER, 
	repeats INTEGER NOT NULL, 
	seconds FLOAT, 
	seconds_min FLOAT, 
	seconds_max FLOAT, 
	cpu_seconds FLOAT, 
	PRIMARY KEY (id), 
	FOREIGN KEY(environment) REFERENCES environments ("key")
);
INSERT INTO "runs" VALUES(1,'dbbb0dc235db5c68b7d83600','67b79d14b7c74eee96a91462103f1fb0','adhoc','00ce9d6338a44d4c9cba45eb135bca00','095a4b758ebe4117bcc4d6a451de2a36','2026-12-24T19:20:12.736608+00:00','2026-12-24T19:20:12.691729+00:00','galerkin','laplacian_2d:N=3','d87fe6db8af4c2ce',0,1,'lyapunov','7b6444e0f7bed8fd','{"discrete": false, "N": 100}','A (9 × 9) is the A of laplacian_2d. E is the identity. C is random, 9 × 1 from seed 0 (the problem has no right-hand side).',9,'galerkin','bf5964092ee4f720',0,'{}','polynomial','','{}','every',0.001,NULL,NULL,NULL,'auto',NULL,'auto',0,NULL,NULL,'converged','','','projection','polynomial',NULL,5,1,5,0,0,3,0.0,1.90440523054521881271e-05,2.9334957574096430441e-06,5.16822799967719e-06,1.0e-14,'dense with a residual of 1e-15, 6e-16 from adi','',NULL,52395,'resident',0,1,'206b973fe203b94c8d9166b2','db09dd7aac2111ea50641658394f7909bca6e081',0,1,2.73127300079067936167e-03,2.73127300079067936167e-03,2.73127300079067936167e-03,2.73529000000016786486e-03);
INSERT INTO "runs" VALUES(2,'aa97b22695301a7fb594d934','ecc49566a2f3498987801b3636070c2f','adhoc','00ce9d6338a44d4c9cba45eb135bca00','095a4b758ebe4117bcc4d6a451de2a36','2026-12-24T19:20:12.736625+00:00','2026-12-24T19:20:12.691729+00:00','galerkin','laplacian_2d:N=3','d87fe6db8af4c2ce',0,1,'lyapunov','7b6444e0f7bed8fd','{"discrete": false, "N": 100}','A (9 × 9) is the A of laplacian_2d. E is the identity. C is random, 9 × 1 from seed 0 (the problem has no right-hand side).',9,'recording.py:best_weight','adb9bdf7f23b5fce',0,'{"count": 5}','polynomial','','{}','every',0.001,NULL,NULL,NULL,'auto',NULL,'auto',0,NULL,NULL,'converged','','','projection','polynomial',NULL,5,1,5,0,0,3,0.0,1.90440523054521881271e-05,2.9334957574096430441e-06,5.16822799967719e-06,1.0e-14,'dense with a residual of 1e-15, 6e-16 from adi','',NULL,64157,'resident',0,1,'206b973fe203b94c8d9166b2','db09dd7aac2111ea50641658394f7909bca6e081',0,1,8.82889100012107519432e-03,8.82889100012107519432e-03,8.82889100012107519432e-03,4.83537699999991854582e-03);
INSERT INTO "runs" VALUES(3,'921467889c84d57eaa43aeb1','56e3501e1b6f46459434ddb035a277b2','adhoc','00ce9d6338a44d4c9cba45eb135bca00','095a4b758ebe4117bcc4d6a451de2a36','2026-12-24T19:20:12.736630+00:00','2026-12-24T19:20:12.691729+00:00','galerkin','laplacian_2d:N=3','d87fe6db8af4c2ce',0,1,'lyapunov','7b6444e0f7bed8fd','{"discrete": false, "N": 100}','A (9 × 9) is the A of laplacian_2d. E is the identity. C is random, 9 × 1 from seed 0 (the problem has no right-hand side).',9,'solve:method=adi','3e34cb3211a9717d',1,'{"whole_call": false, "method": "auto", "strategy": null, "space": "auto", "check": "adaptive", "max_iter": null, "compress_tol": null, "balance": null, "kernel": "auto", "factorizer": "auto"}','polynomial','','{}','every',0.001,NULL,NULL,NULL,'auto',NULL,'auto',0,NULL,NULL,'converged','','','adi','rational','superlu',4,1,0,4,1,3,3.66713725261630358156e-05,4.13030138062022e-05,6.36220770597652580079e-06,1.83223672084213054633e-05,1.0e-14,'dense with a residual of 1e-15, 6e-16 from adi','',8.37421399955928791314e-03,83539,'resident',0,1,'206b973fe203b94c8d9166b2','db09dd7aac2111ea50641658394f7909bca6e081',0,1,6.72944399957486893981e-03,6.72944399957486893981e-03,6.72944399957486893981e-03,2.72846400000004152275e-03);
INSERT INTO "runs" VALUES(4,'8cf3f935654c19fb7989ddd3','88e46d9d9d9147a4a4223d354b933840','adhoc','00ce9d6338a44d4c9cba45eb135bca00','095a4b758ebe4117bcc4d6a451de2a36','2026-12-24T19:20:12.736634+00:00','2026-12-24T19:20:12.691729+00:00','galerkin','laplacian_2d:N=3','d87fe6db8af4c2ce',0,1,'lyapunov','7b6444e0f7bed8fd','{"discrete": false, "N": 100}','A (9 × 9) is the A of laplacian_2d. E is the identity. C is random, 9 × 1 from seed 0 (the problem has no right-hand side).',9,'scipy_dense','90a48b83fc955f95',1,'{"max_n": 10000}','polynomial','','{}','every',0.001,NULL,NULL,NULL,'auto',NULL,'auto',0,NULL,NULL,'converged','','',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,5,NULL,1.80181616726144418223e-15,NULL,1.0e-14,1.0e-14,'dense with a residual of 1e-15, 6e-16 from adi','',NULL,12519,'resident',0,1,'206b973fe203b94c8d9166b2','db09dd7aac2111ea50641658394f7909bca6e081',NULL,1,4.85944000502058770507e-04,4.85944000502058770507e-04,4.85944000502058770507e-04,4.94705999999900392083e-04);
INSERT INTO "runs" VALUES(5,'148a8e9d645fb74228eb934d','ad7a922a5f2544ce8ece0c8dc7f3a8d1','adhoc','47620d86f8054ced8a1825c5e0576863','f072cc6ea3d748fdafd695fe141b7e39','2026-12-24T19:20:19.103351+00:00','2026-12-24T19:20:18.993644+00:00','polynomial','laplacian_2d:N=3','d87fe6db8af4c2ce',0,1,'lyapunov','7b6444e0f7bed8fd','{"discrete": false, "N": 100}','A (9 × 9) is the A of laplacian_2d. E is the identity. C is random, 9 × 1 from seed 0 (the problem has no right-hand side).',9,'pmr','6f732c17dd79fb34',0,'{"weight": 1.0}','polynomial','','{}','every',0.001,NULL,NULL,NULL,'auto',NULL,'auto',0,NULL,NULL,'converged','','','projection','polynomial',NULL,5,1,5,0,0,3,0.0,1.90440523054521881271e-05,2.9334957574096430441e-06,NULL,NULL,'','',NULL,51069,'resident',0,0,'206b973fe203b94c8d9166b2','db09dd7aac2111ea50641658394f7909bca6e081',0,1,6.97799999943526927381e-03,6.97799999943526927381e-03,6.97799999943526927381e-03,2.98685300000001152653e-03);
INSERT INTO "runs" VALUES(6,'06ede469deba2b3a03e74454','f437113ac81d4b1eade69fee2c897131','adhoc','47620d86f8054ced8a1825c5e0576863','f072cc6ea3d748fdafd695fe141b7e39','2026-12-24T19:20:19.103383+00:00','2026-12-24T19:20:18.993644+00:00','polynomial','laplacian_2d:N=3','d87fe6db8af4c2ce',0,1,'lyapunov','7b6444e0f7bed8fd','{"discrete": false, "N": 100}','A (9 × 9) is the A of laplacian_2d. E is the identity. C is random, 9 × 1 from seed 0 (the problem has no right-hand side).',9,'pmr','6f732c17dd79fb34',0,'{"weight": 1.0}','spaces.py:cycled_poles','39cb9239d6963101','{"count": 4}','every',0.001,NULL,NULL,NULL,'auto',NULL,'auto',0,NULL,NULL,'converged','','','projection','spaces.py:cycled_poles','superlu',3,1,1,4,3,3,8.58045833090176259666e-04,8.58045833090143842021e-04,1.32171338702053944467e-04,NULL,NULL,'','',NULL,65193,'resident',0,0,'206b973fe203b94c8d9166b2','db09dd7aac2111ea50641658394f7909bca6e081',0,1,1.01759199988009640946e-02,1.01759199988009640946e-02,1.01759199988009640946e-02,6.16839100000032836135e-03);
CREATE TABLE sources (
	code TEXT NOT NULL, 
	file TEXT NOT NULL, 
	source TEXT NOT NULL, 
	PRIMARY KEY (code, file)
);
INSERT INTO "sources" VALUES('a2513a1230076aee','lyapbench/strategies/__init__.py','"""The built-in strategies and spaces, registered and written exactly like third-party ones."""
');
INSERT INTO "sources" VALUES('a2513a1230076aee','lyapbench/strategies/galerkin.py','import numpy as np

from ..solver import Projection


def galerkin(p: Projection) -> np.ndarray:
    """No modification: M = 0, so that V* R V = 0."""
    return np.zeros_like(p.last_block)
');
INSERT INTO "sources" VALUES('a26409f9949fe17e','lyapbench/harness/rivals/__init__.py','"""The built-in rivals: whole solvers from other libraries, written exactly like third-party ones."""
');
INSERT INTO "sources" VALUES('a26409f9949fe17e','lyapbench/harness/rivals/scipy_dense.py','"""SciPy''s dense solvers."""

from typing import Any

import numpy as np
from scipy import linalg, sparse


def scipy_dense(
    A: Any,
    C: np.ndarray,
    E: Any,
    tol: float,
    *,
    discrete: bool = False,
    G: Any = None,
    S: Any = None,
    B: Any = None,
    F: Any = None,
    max_n: int = 10_000,
) -> tuple[np.ndarray, ...]:
    """SciPy''s dense solvers, with X factored afterwards. They cost O(n³), whatever `tol` is."""
    if (n := max(len(C), 0 if F is None else len(F))) > max_n:
        raise NotImplementedError(f"n = {n:,} is too large for a dense solve; raise the option max_n to try")
    # SciPy''s Lyapunov solver is silently wrong for a real A with a complex C.
    dtype = np.result_type(*(matrix.dtype for matrix in (A, C, E, G, S, B, F) if matrix is not None))
    A = _dense(A).astype(dtype)
    if B is not None:
        X = linalg.solve_sylvester(A, _dense(B).conj().T.astype(dtype), -(C @ F.conj().T).astype(dtype))
        Z, D, Wh = linalg.svd(X, full_matrices=False)
        kept = _above_rounding(D)
        return Z[:, kept], D[kept], Wh[kept].conj().T
    if E is not None:
        E = _dense(E)
        if not (E.any(axis=0).all() and E.any(axis=1).all()):
            raise NotImplementedError("E is singular")
        A, C = np.split(linalg.solve(E, np.hstack([A, C])), [len(A)], axis=1)
    Q = ((C if S is None else C @ S) @ C.conj().T).astype(dtype)
    if G is not None:
        X = linalg.solve_continuous_are(A.conj().T, G, Q, np.eye(G.shape[1]))
    elif discrete:
        X = linalg.solve_discrete_lyapunov(A, Q)
    else:
        X = linalg.solve_continuous_lyapunov(A, -Q)
    D, Z = linalg.eigh((X + X.conj().T) / 2)
    kept = _above_rounding(D)
    return Z[:, kept], D[kept]


def _above_rounding(D: np.ndarray) -> np.ndarray:
    return abs(D) > np.finfo(float).eps * abs(D).max()


def _dense(matrix: Any) -> np.ndarray:
    return matrix.toarray() if sparse.issparse(matrix) else matrix
');
INSERT INTO "sources" VALUES('260d3d2cf727e6a4','lyapbench/harness/rivals/__init__.py','"""The built-in rivals: whole solvers from other libraries, written exactly like third-party ones."""
');
INSERT INTO "sources" VALUES('260d3d2cf727e6a4','lyapbench/harness/rivals/solve.py','"""lyapbench''s own `solve`, which as a rival may use the methods that no strategy runs."""

import inspect
from pathlib import Path
from typing import Any

import numpy as np

from ... import solver, strategies
from ...plugins.fingerprint import digest, fingerprint_folder
from ...problems.solving import factors_of
from ...solver.spaces.plugin import Space

_NO_OPTIONS = {"A", "C", "E", "tol", "callback", "shifted_solver", "diagnostics", "outputs"}
"""Of the solver''s keywords. A callback or diagnostics would change which method `auto` takes."""


def solve(
    A: Any,
    C: np.ndarray,
    E: Any,
    tol: float,
    *,
    G: Any = None,
    B: Any = None,
    F: Any = None,
    whole_call: bool = False,
    **options: Any,
) -> Any:
    """Our own solve, with its keywords as options.

    It has the solver''s clock, as a strategy does. With `whole_call` it has the harness''s, as other rivals do, and is
    charged for checking its own answer.
    """
    solution: solver.Solution
    if B is not None:
        solution = solver.solve_sylvester(A, B, C, F, tol=tol, **options)
    elif G is None:
        solution = solver.solve(A, C, E=E, tol=tol, **options)
    else:
        solution = solver.solve_riccati(A, C, G, E=E, tol=tol, **options)
    return factors_of(solution) if whole_call else solution


def _signature() -> inspect.Signature:
    """With the solver''s keywords spelled out, so that a spec is checked, and stored without its defaults."""
    *own, _ = inspect.signature(solve).parameters.values()
    keywords = [each for name, each in inspect.signature(solver.solve).parameters.items() if name not in _NO_OPTIONS]
    return inspect.Signature([*own, *keywords])


def _version(strategy: str | None = None, space: str = "auto", **options: Any) -> str:
    """Of the plugins that it may run. The solver itself is part of a run''s environment."""
    parts = [fingerprint_folder(Path(strategies.__file__).parent, strategies.__name__)]
    if strategy is not None:
        parts.append(solver.load_strategy(str(strategy)).fingerprint)
    if space != "auto":
        parts.append(Space.load(str(space)).fingerprint)
    return digest(parts)


solve.__signature__ = _signature()  # type: ignore[attr-defined]
solve.version = _version  # type: ignore[attr-defined]
');
INSERT INTO "sources" VALUES('260d3d2cf727e6a4','lyapbench/strategies/__init__.py','"""The built-in strategies and spaces, registered and written exactly like third-party ones."""
');
INSERT INTO "sources" VALUES('5d51cf1d0370f25c','recording.py','import numpy as np


def best_weight(p, count=5):
    """Of a few weights between Galerkin (0) and twice PMR (2), the one with the lowest residual."""
    M = p.solve(p.last_block @ (p.H_next.conj().T @ p.H_next), adjoint=True)
    weight = min(np.linspace(0, 2, count), key=lambda weight: p.residual(weight * M))
    p.record("weight", weight)
    p.record("slowest Ritz value", lambda: np.abs(np.linalg.eigvals(p.H)).min())
    return weight * M
');
INSERT INTO "sources" VALUES('02b892bf1c4bf464','spaces.py','import numpy as np


def cycled_poles(p, count=4):
    """A few real poles in turn, spread over the spectrum. Each is factorised once."""
    op, x = p.operator, np.ones(p.operator.shape[0])
    if len(p.poles) > count:
        return p.poles[-count]
    fastest, slowest = np.abs(np.linalg.eigvals(p.H)).max(), np.linalg.norm(x) / np.linalg.norm(op.solve(x))
    return slowest * (fastest / slowest) ** ((len(p.poles) - 1) / count)


def global_arnoldi(op, V):
    """Global Arnoldi: whole blocks are orthogonal in the Frobenius inner product, so H is h ⊗ I."""
    r = V.shape[1]
    blocks, h = [V / np.linalg.norm(V)], np.zeros((1, 0), V.dtype)
    while True:
        W, h = op @ blocks[-1], np.pad(h, (0, 1))
        for i, block in enumerate(blocks):
            h[i, -1] = np.vdot(block, W)
            W -= h[i, -1] * block
        h[-1, -1] = np.linalg.norm(W)
        blocks.append(W / (h[-1, -1] or 1))
        yield np.hstack(blocks), np.kron(h, np.eye(r))
');
INSERT INTO "sources" VALUES('e426b79f1915189a','lyapbench/strategies/__init__.py','"""The built-in strategies and spaces, registered and written exactly like third-party ones."""
');
INSERT INTO "sources" VALUES('e426b79f1915189a','lyapbench/strategies/pmr.py','import numpy as np

from ..solver import Projection


def pmr(p: Projection, weight: float = 1.0) -> np.ndarray:
    """Pseudo-minimal residual: M = weight · H⁻* E_m H_next* H_next.

    At weight 1 the eigenvalues of H + M E_m* are the harmonic Ritz values. They are stable, and Y is semidefinite,
    whenever A''s field of values lies in the left half-plane.
    """
    return weight * p.solve(p.last_block @ (p.H_next.conj().T @ p.H_next), adjoint=True)
');
CREATE TABLE traces (
	run_id INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	iteration INTEGER NOT NULL, 
	cycle INTEGER NOT NULL, 
	residual FLOAT, 
	seconds FLOAT NOT NULL, 
	block_size INTEGER NOT NULL, 
	PRIMARY KEY (run_id, position), 
	FOREIGN KEY(run_id) REFERENCES runs (id)
)
 WITHOUT ROWID

;
INSERT INTO "traces" VALUES(1,0,1,1,5.65383091053625941313e-01,1.22364000071684131398e-03,1);
INSERT INTO "traces" VALUES(1,1,2,1,1.10847209906708391025e-01,1.53739600045810220763e-03,1);
INSERT INTO "traces" VALUES(1,2,3,1,3.69136932104629222894e-02,1.88027600052009802311e-03,1);
INSERT INTO "traces" VALUES(1,3,4,1,5.69715158479208293867e-03,2.13352300033875508233e-03,1);
INSERT INTO "traces" VALUES(1,4,5,1,0.0,2.43166699965513544157e-03,1);
INSERT INTO "traces" VALUES(2,0,1,1,4.92166570717780194055e-01,1.84212199837929802015e-03,1);
INSERT INTO "traces" VALUES(2,1,2,1,1.07863327526878216566e-01,2.53840899858914781361e-03,1);
INSERT INTO "traces" VALUES(2,2,3,1,3.5075953518855028379e-02,7.51908199799800058826e-03,1);
INSERT INTO "traces" VALUES(2,3,4,1,5.62968037100263461736e-03,8.21205399915925227105e-03,1);
INSERT INTO "traces" VALUES(2,4,5,1,0.0,8.53612599985353881493e-03,1);
INSERT INTO "traces" VALUES(3,0,1,1,1.79272543215271112915e-01,1.34611400062567554414e-03,1);
INSERT INTO "traces" VALUES(3,1,2,1,3.81128542471248221712e-02,1.65559400011261459439e-03,1);
INSERT INTO "traces" VALUES(3,2,3,1,8.38171986770254104359e-03,1.71865700031048618257e-03,1);
INSERT INTO "traces" VALUES(3,3,4,1,3.66713725261630358156e-05,6.49556599910283694043e-03,1);
INSERT INTO "traces" VALUES(5,0,1,1,5.20615661078116631621e-01,1.28825600131676765158e-03,1);
INSERT INTO "traces" VALUES(5,1,2,1,1.09760816292738899724e-01,1.63818800137960352003e-03,1);
INSERT INTO "traces" VALUES(5,2,3,1,3.52124111964714561762e-02,1.92731100196397164836e-03,1);
INSERT INTO "traces" VALUES(5,3,4,1,5.63409553139296737783e-03,2.18642800155066652223e-03,1);
INSERT INTO "traces" VALUES(5,4,5,1,0.0,2.51508800010924460366e-03,1);
INSERT INTO "traces" VALUES(6,0,1,1,5.20615661078116631621e-01,0.00205438599914487,1);
INSERT INTO "traces" VALUES(6,1,2,1,1.16774739901249081236e-02,4.0988089986058184877e-03,1);
INSERT INTO "traces" VALUES(6,2,3,1,8.58045833090176259666e-04,9.86082199869997566565e-03,1);
CREATE UNIQUE INDEX ix_runs_uid ON runs (uid);
CREATE INDEX ix_runs_key ON runs ("key");
COMMIT;
