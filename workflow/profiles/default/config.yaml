# One broken subject does not stop the others.
keep-going: true
# After a crash, jobs that were under way run again.
rerun-incomplete: true
# The default scheduler starts a solver for each choice of jobs.
scheduler: greedy
