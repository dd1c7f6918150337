GAIN:
  about: What each good sensor reads of a unit dipole along each vertex's outward normal. It is the mean over the runs' head positions, with their projectors and compensation, and EEG at the average reference. The attribute template_scale is the stretch of fsaverage along x, y and z for a subject with no MRI, and else 1.
  fields:
    gain: Sensors x vertices. Planar gradiometers read per metre, and electrodes read volts. NaN for vertices outside the skull under the BEM. [T/(A m)]
    channel: The name of each sensor.
    hemi: The hemisphere of each vertex, L or R.
    vertex: The index from 0 of each vertex in the subject's own surface.
    points: The place of each vertex's dipole, in FreeSurfer's MRI coordinates. [m]
    normals: Its direction.
    head_positions: The 4 x 4 transform from device to head coordinates of each run; the identity for EEG alone. [m]
SENSORS_INFO:
  about: MNE's description of the sensors of the gain and the prediction, in their order, with the first run's head position. Its sidecar lists the sensors that were left out.
COREGISTRATION_RUNS:
  about: How the head was placed in the MRI, and how it sat among the sensors, a row a run.
  fields:
    subject: The subject's label, in the group's table.
    run: The run's name.
    route: Where the head-to-MRI transform came from, which is trans file, landmarks, head shape, electrodes or, with no MRI, template fit.
    nearest_sensor_mm: The height of the nearest MEG sensor above the scalp; negative inside. [mm]
    median_sensor_mm: The median height of the MEG sensors above the scalp. [mm]
    head_shape_mm: The median distance of the digitised head shape from the scalp. [mm]
    electrodes_mm: The median distance of the electrodes from the scalp, before they are laid on it. Only with EEG. [mm]
    displacement_mm: How far the brain lay from its place in the first run, on average. [mm]
COREGISTRATION_GEOMETRY:
  about: The head and the first run's sensors in FreeSurfer's MRI coordinates. Attributes say whether the scalp and each skull layer were guessed, and whether fsaverage stands in for the cortex or for the whole head.
  fields:
    head_to_mri: The 4 x 4 transform from head to MRI coordinates. [m]
    sensors: The centre of each good MEG sensor. [m]
    electrodes: The good electrodes, before they are laid on the scalp. Only with EEG. [m]
    layers: The points and faces of the inner skull, the outer skull and the scalp of the boundary elements. Only with EEG. [m]
    head_shape: The digitised points. [m]
    scalp: The points and faces of the scalp. [m]
    inner_skull: The points and faces of the inner skull. [m]
    cortex: A sample of the points of both white surfaces. [m]
