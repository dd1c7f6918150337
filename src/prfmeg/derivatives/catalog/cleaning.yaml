CLEANING:
  about: What was learnt from a task's recordings to clean them. The gain and the data both read it.
  fields:
    projectors: For each pattern that is projected out, named by artefact and sensor type, its channels and its unit vector.
    head_positions: For each run with movement compensation, the head's position over time, in the ten columns of MNE's read_head_pos.
    movement: For each such run, the times of those positions and how far the back of the brain lay from where the gain has it.
ARTEFACTS:
  about: The blinks and heartbeats that were found, a row for each run and artefact.
  fields:
    run: The run's name.
    artefact: Which artefact, blinks or heartbeat.
    count: How many stood out from the noise.
    per_minute: Their rate. [1/min]
    found_in: The EOG or ECG channel that showed them, or the sensors.
CLEANING_CHANGES:
  about: The average blink, the average heartbeat and the spectrum of the first run's first minute, before and after cleaning. Its sidecar lists the frequencies that were notched, and those that were spared for a response.
  fields:
    artefact: Which artefact, blinks, heartbeat or line noise.
    type: The type of sensor.
    at: The seconds from the artefact's peak, or for line noise the frequency in hertz.
    before: The root mean square over the sensors of the type, in its SI unit; for line noise per root hertz.
    after: The same after cleaning.
