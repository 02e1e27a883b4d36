-- A file of format 1 with made-up runs. Frozen: every later release must open it whole.
PRAGMA application_id = 1280917840;
BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL,
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('1');
CREATE TABLE diagnostics (
	run_id INTEGER NOT NULL,
	name TEXT NOT NULL,
	position INTEGER NOT NULL,
	value FLOAT,
	PRIMARY KEY (run_id, name, position),
	FOREIGN KEY(run_id) REFERENCES runs (id)
)
 WITHOUT ROWID
;
INSERT INTO "diagnostics" VALUES(1,'spectrum',0,3.0);
INSERT INTO "diagnostics" VALUES(1,'spectrum',1,-1.0);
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
	threads INTEGER NOT NULL,
	version TEXT NOT NULL,
	solver_fingerprint TEXT NOT NULL,
	PRIMARY KEY ("key")
);
INSERT INTO "environments" VALUES('1e244a397d67b445c83bfc5b','node1','Some CPU',4,'Linux','3.11.7','2.0.0','1.14.0','openblas 0.3',1,'0.1.0','solver1');
INSERT INTO "environments" VALUES('f8cb1ef6e66755c959740ac9','node2','Some CPU',4,'Linux','3.11.7','2.0.0','1.14.0','openblas 0.3',1,'0.1.0','solver1');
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
INSERT INTO "phases" VALUES(1,0,'basis',0.25,0.125);
INSERT INTO "phases" VALUES(1,0,'projected',0.75,0.375);
INSERT INTO "phases" VALUES(1,1,'basis',0.275,0.1375);
INSERT INTO "phases" VALUES(1,1,'projected',8.25000000000000066613e-01,4.12500000000000033306e-01);
INSERT INTO "phases" VALUES(1,2,'basis',0.325,0.1625);
INSERT INTO "phases" VALUES(1,2,'projected',9.75000000000000088817e-01,4.87500000000000044408e-01);
INSERT INTO "phases" VALUES(2,0,'basis',0.5,0.25);
INSERT INTO "phases" VALUES(2,0,'projected',1.5,0.75);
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
INSERT INTO "repeats" VALUES(1,0,1.0,0.5);
INSERT INTO "repeats" VALUES(1,1,1.1,0.55);
INSERT INTO "repeats" VALUES(1,2,1.3,0.65);
INSERT INTO "repeats" VALUES(2,0,2.0,1.0);
CREATE TABLE runs (
	id INTEGER NOT NULL,
	study TEXT NOT NULL,
	problem TEXT NOT NULL,
	strategy TEXT NOT NULL,
	space TEXT NOT NULL,
	rank INTEGER,
	mem_max INTEGER,
	seed INTEGER NOT NULL,
	status TEXT NOT NULL,
	iterations INTEGER,
	seconds FLOAT,
	residual FLOAT,
	message TEXT NOT NULL,
	"check" TEXT NOT NULL,
	tol FLOAT NOT NULL,
	max_iter INTEGER,
	compress_tol FLOAT,
	n INTEGER,
	space_used TEXT,
	cycles INTEGER,
	rises INTEGER,
	applications INTEGER,
	solves INTEGER,
	factorizations INTEGER,
	columns INTEGER,
	estimated_residual FLOAT,
	repeats INTEGER NOT NULL,
	seconds_min FLOAT,
	seconds_max FLOAT,
	cpu_seconds FLOAT,
	peak_bytes INTEGER,
	problem_notes TEXT NOT NULL,
	problem_fingerprint TEXT NOT NULL,
	strategy_fingerprint TEXT NOT NULL,
	"key" TEXT NOT NULL,
	uid TEXT NOT NULL,
	batch TEXT NOT NULL,
	started TEXT NOT NULL,
	shared_machine BOOLEAN NOT NULL,
	"commit" TEXT,
	environment TEXT NOT NULL,
	PRIMARY KEY (id),
	FOREIGN KEY(environment) REFERENCES environments ("key")
);
INSERT INTO "runs" VALUES(1,'trial','laplacian_2d:N=10','pmr','polynomial',3,NULL,0,'converged',3,1.1,1.0e-07,'','every',1.0e-06,NULL,NULL,100,'polynomial',1,1,12,0,0,9,9.0e-08,3,1.0,1.3,0.55,123456,'C is random','matrices1','source1','89017ae6380bb161d2200475','run1','batch1','2026-01-01T00:00:00+00:00',0,'aaaa1111','1e244a397d67b445c83bfc5b');
INSERT INTO "runs" VALUES(2,'trial','laplacian_2d:N=10','pmr:weight=0.5','polynomial',3,96,0,'max_iter',3,2.0,9e999,'‖R‖ is above tol','every',1.0e-06,3,1.0e-09,100,NULL,NULL,1,NULL,NULL,NULL,NULL,NULL,1,2.0,2.0,1.0,NULL,'C is random','matrices1','source1','d835af343c0a30ce1a2a3dc2','run2','batch1','2026-01-01T00:00:00+00:00',1,'aaaa1111','1e244a397d67b445c83bfc5b');
INSERT INTO "runs" VALUES(3,'trial','laplacian_2d:N=10','pmr','polynomial',NULL,NULL,0,'crashed',NULL,NULL,NULL,'','every',1.0e-06,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL,NULL,NULL,'C is random','matrices1','source1','90b7d37bc9f8e3e4be41c17c','run3','batch1','2026-01-01T00:00:00+00:00',0,NULL,'f8cb1ef6e66755c959740ac9');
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
INSERT INTO "traces" VALUES(1,0,1,1,1.0,0.0,3);
INSERT INTO "traces" VALUES(1,1,2,1,2.0,0.125,3);
INSERT INTO "traces" VALUES(1,2,3,1,1.0e-07,0.25,3);
INSERT INTO "traces" VALUES(2,0,1,1,1.0,0.0,3);
INSERT INTO "traces" VALUES(2,1,2,1,9e999,0.125,3);
INSERT INTO "traces" VALUES(2,2,3,1,NULL,0.25,3);
CREATE INDEX ix_runs_key ON runs ("key");
CREATE UNIQUE INDEX ix_runs_uid ON runs (uid);
COMMIT;
