# The kinds of warning. The first whose `says`, a regular expression, is found in a warning gives its
# level, its title and what to do. `stage` replaces that of the job that warned.
# A note tells of something that was dealt with, and leaves its stage fine.

- says: '^sub-\S+ is left out\. '
  level: failed
  title: A subject did not finish
  do: Mend what stopped the subject and run the same command again. Until then the group goes without.
- says: ' stopped\. | was killed, perhaps'
  level: failed
  title: A job did not finish
  do: Read the job's log, mend the cause and run the same command again.
- says: ' is out of date, as '
  level: failed
  title: A result is out of date
  do: Run prfmeg again, with no limit on its rules.
- says: follow the apertures in another orientation
  level: failed
  stage: model
  title: The stimulus images are mirrored or turned
  do: Confirm how the subject saw the images, set the line that is named, and run again.
- says: fits no better than altered ones
  level: failed
  stage: model
  title: The model does not explain the sensors
  do: Report no area of this task. Start with the figure of the head among the sensors.
- says: The pRF maps look .* against the template
  level: failed
  stage: prf
  title: The pRF maps are mirrored or turned
  do: Confirm how the subject saw the images, since a mirror in the scanner flips them. Then set what is named and run again.
- says: resemble the template in no orientation
  level: failed
  stage: prf
  title: The pRF maps show no retinotopic order
  do: Look at the maps, and check that the apertures are in the order in which they were shown.
- says: the template, unlike the other's
  level: failed
  stage: prf
  title: One hemisphere's maps are mirrored or have no order
  do: Look at that hemisphere's map of polar angle. For imported maps, import x and y in place of the angle.
- says: mm inside the scalp
  level: failed
  title: Sensors lie inside the head
  do: Redo the coregistration, which places the head among the sensors, and save it as a _trans.fif.
- says: No sensor's steady-state fit passes
  level: failed
  title: No sensor responds to the flicker
  do: Look at the spectra. With no peak at the flicker's rate, check ssvef.frequency_hz and the events.
- says: No area has a significant evoked response
  level: failed
  title: No area has an evoked response
  do: Check the events and meg.delay_s. Do not report t50, since noise alone gives one.
- says: this hemisphere is empty in every run
  level: failed
  title: A hemisphere has no data
  do: Look at that file, and at the subject's report from fMRIPrep.

- says: fits better, though errors of the model
  level: look at this
  stage: model
  title: Another orientation of the images may be the right one
  do: Compare the stored images with what the subject saw.
- says: off the scalp|lie far from the scalp|landmarks miss the digitised|landmarks may not fit|no device-to-head|landmarks alone size|no coordsystem\.json|also coregisters
  level: look at this
  title: The head may be misplaced among the sensors
  do: Look at the figure of the head among the sensors. If it is off, make a _trans.fif with mne coreg.
- says: from its place in the first run|One gain serves all runs|head coils give no position
  level: look at this
  title: The head moved
  do: Look at the table of the coregistration. Leave out the worst runs with `exclude`, or compensate for the movement.
- says: few usable vertices predict
  level: look at this
  title: Few vertices predict the sensors
  do: In the table of the selection, find the column at which most vertices are lost.
- says: too few usable vertices
  level: look at this
  title: An area or a set of pRFs has too few vertices
  do: Its response may be credited to its neighbours. Look at its pRF maps, or join it with a neighbour in areas.groups.
- says: Another HRF|estimated HRF peaks|HRF was estimated from weak|data fit better with the stimulus
  level: look at this
  title: The timing of the BOLD response is in doubt
  do: Look at the figure of the timing, which should peak at 0. The sizes of the pRFs depend on it.
- says: The stimulus design (leaves|has no blank)
  level: look at this
  title: The stimulus cannot measure everything
  do: Do not report what is named, or fit a further task together with this one.
- says: pRF summaries include noise
  level: look at this
  title: The pRF summaries include noise
  do: Raise prf.summary_min_r2 until this warning goes.
- says: are empty in (this run|some runs)|are flat or hold NaN|NaN or zero|lies outside the volume
  level: look at this
  title: Part of the fMRI data is missing
  do: Look at the mask and the field of view of these runs in fMRIPrep's report.
- says: ^\d+ of \d+ volumes are left out
  level: look at this
  title: Volumes were left out
  do: A few do no harm. If a run lost more than a fifth, consider leaving it out with `exclude`.
- says: cannot place the areas' borders|vertices have no areas|has no areas|label files hold no
  level: look at this
  title: The areas are not those that you asked for
  do: Look at the flat maps, and check the section `areas` of the config.
- says: fsaverage stands in|^With no pRFs of its own
  level: look at this
  stage: sensors
  title: A template stands in for the subject's own brain
  do: Expect areas to be told apart less well, and say in your paper which subjects this concerns.
- says: Blinks are costing|the subject blinks
  level: look at this
  title: Blinks are costing data
  do: Set meg.artefacts.blinks to true.
- says: trials were rejected|steady-state (epochs|runs) were left out|Steady-state runs were left out|too few trials for|overlap a stretch that is|as gaze was off
  level: look at this
  title: Trials were left out
  do: A few in a hundred are usual. With more, open the recording and find the cause.
- says: triggers follow another implausibly soon|The photodiode('s delays range| does not change)|to the photodiode's onsets
  level: look at this
  title: The onsets of the stimuli are in doubt
  do: Plot the trigger or photodiode channel. Latencies are only as good as the onsets.
- says: MaxShield
  level: look at this
  title: The recording needs a Maxwell filter
  do: Mark the bad sensors, then filter the recordings or set meg.sensors.maxwell_filter to true.
- says: MNE warns
  level: look at this
  title: MNE found a fault in a recording
  do: Open the file in MNE-Python and look at it.
- says: The pRFs pool
  level: look at this
  stage: prf
  title: The pRFs pool runs that may differ
  do: If the difference is your question, set prf.conditions as described. Otherwise nothing needs doing.
- says: goes without|go without|has too little data|only the level|has only sub-|none are compared|No subject has two levels
  level: look at this
  stage: comparisons
  title: A comparison lacks subjects or data
  do: Check the levels in the events files and the groups in participants.tsv, and report the numbers that remain.
- says: have a posterior, so
  level: look at this
  title: The Bayesian intervals of the MEG results are too narrow
  do: Add the missing areas to bayes.areas, or do not report these intervals.

- says: 'left out of this run: '
  level: note
  title: Faulty electrodes were left out
  do: Nothing, if they are few. Mark them as bad in channels.tsv to confirm it.
- says: sensors are bad in many steady-state epochs|electrodes are flat, and are left out|have no position and are left out
  level: note
  title: Faulty sensors were left out
  do: Nothing, if they are few. Mark them as bad in channels.tsv to confirm it.
- says: '^Evoked fit of '
  level: note
  title: Some areas have flags in the evoked fit
  do: Go by each area's verdict, which concerns its first peak. Do not report the main peak or t50 of a flagged area without its flag.
- says: did not converge in
  level: note
  title: Some Bayesian fits did not converge
  do: Nothing, if they are few. Otherwise raise bayes.max_iterations.
- says: '^No (fMRI runs|\S+ runs|electrode recordings) of task .*(is left out|are fitted|are mapped)\.$'
  level: note
  title: The subject lacks a task
  do: Nothing, if it was not recorded. Otherwise run `prfmeg check`, which lists the files that were found.
- says: ^As prediction.prfs asks|its EEG is not used|are not used, as there is MEG|the processed one is used|is not used, because the events name|have their own reconstructions|a fixation mark of
  level: note
  title: prfmeg made a choice among the inputs
  do: Nothing, if that is what you meant.
