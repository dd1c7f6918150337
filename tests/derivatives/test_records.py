from prfmeg.derivatives.records import Record, read_records, records_behind


def test_jobs_of_an_earlier_config_are_not_behind_a_report(tmp_path):
    jobs = {"bold": [], "fit": ["bold.h5"], "dropped": ["bold.h5"], "predict": ["fit.h5"]}
    for started, (rule, inputs) in enumerate(jobs.items()):
        log = f"logs/sub-01/{rule}.log"
        Record(rule, log, started, "done", inputs=inputs, outputs=[f"{rule}.h5"]).write(tmp_path)
    behind = records_behind(read_records(tmp_path, "sub-01"), ["predict.h5"])
    assert [record.rule for record in behind] == ["bold", "fit", "predict"]


def test_a_job_that_never_ended_counts_as_killed():
    assert "was killed" in Record("fit", "logs/fit.log", 0).problem
    assert not Record("fit", "logs/fit.log", 0, "done").problem
