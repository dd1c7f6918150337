PREPARED_BOLD:
  about: The fMRI runs as every pRF method takes them, before drift is removed. `prfmeg.derivatives.bold.PreparedBold` reads it.
  fields:
    units: The hemi, vertex and mean_bold of each vertex or voxel.
    areas: The names of the areas, in a file that holds its own. The workflow keeps them in `_desc-areas_units.tsv`.
    run_names: The BIDS entities of each run.
    runs: For each run, `data` (unit, volume), and its timing, confounds and censored volumes under `design`. Large runs are 16-bit floats (`bold.half_precision`). [percent signal change]
    stacks: The apertures (frame, row, column) as they were read, with row 0 at the top.
    geometry: The voxel grid, or the CIFTI header's bytes, from which maps are written.
UNIT_AREAS:
  about: The area of each vertex or voxel of the prepared BOLD, in its order. The sidecar's `Areas` are the names, in hierarchical order.
  fields:
    hemi: L or R, or n/a for a voxel.
    vertex: The vertex on the mesh of the BOLD, or a voxel's running number.
    area: The visual area, or n/a outside all areas.
GIFTI_MAPS:
  about: The numeric columns of the table of the same name, one named map each. NaN was not fitted.
NIFTI_MAP:
  about: One numeric column of a voxel-wise table. NaN was not fitted.
CIFTI_MAPS:
  about: The numeric columns of the table of a CIFTI fit, one named map each. NaN was not fitted.
