PREPARED_BOLD:
  about: The fMRI runs as every pRF method takes them, before drift is removed. `prfmeg.derivatives.bold.PreparedBold` reads it.
  fields:
    units: The hemi, vertex, area and mean_bold of each vertex or voxel.
    areas: The names of the areas, in hierarchical order.
    run_names: The BIDS entities of each run.
    runs: For each run, `data` (unit, volume), and its timing, confounds and censored volumes under `design`. [percent signal change]
    stacks: The apertures (frame, row, column) as they were read, with row 0 at the top.
    geometry: The voxel grid, or the CIFTI header's bytes, from which maps are written.
GIFTI_MAPS:
  about: The numeric columns of the table of the same name, one named map each. NaN was not fitted.
NIFTI_MAP:
  about: One numeric column of a voxel-wise table. NaN was not fitted.
CIFTI_MAPS:
  about: The numeric columns of the table of a CIFTI fit, one named map each. NaN was not fitted.
