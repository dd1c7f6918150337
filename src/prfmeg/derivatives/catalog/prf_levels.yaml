PRF_CHANGES:
  about: How each vertex's pRF differs between two levels of prf.conditions, the second less the first. The name holds `<second>Minus<first>`. Vertices that were not compared are n/a.
  fields:
    hemi: The hemisphere, L or R.
    vertex: The vertex's index from 0.
    voxel_{axis}: The voxel's index along this axis.
    area: The visual area.
    x_deg: The move to the right. [deg]
    y_deg: The move upwards. [deg]
    eccentricity_deg: The move away from fixation. [deg]
    polar_angle_deg: The turn about fixation, anticlockwise. [deg]
    position: For a one-dimensional stimulus, the move along the feature's axis, or along its natural logarithm.
    log_size: The natural logarithm of the ratio of sizes, to first order. 0.1 is about 10% larger.
    log_amplitude: The same for the strength of the response.
    log_gain: The same for the gain of a Gaussian of height 1, which falls as a pRF of the same strength grows.
    "{measure}_se": The standard error of that difference, in its unit.
    "{measure}_q": The lowest false discovery rate, over the compared vertices, at which this one would differ. It allows for noise, but not for how whole runs differ.
PRF_RETEST:
  about: How well the pRFs of two levels agree in the compared vertices, a row an area and pair of levels. With sessions as levels, it is the test-retest reliability.
  fields:
    area: The visual area, or "all".
    first: The first level.
    second: The second level.
    n_vertices: The compared vertices.
    r_polar_angle: The circular correlation of polar angle.
    r_{measure}: Spearman's correlation of this column of the two fits.
    distance_deg: The median distance between a vertex's two centres. [deg]
    polar_angle_error_deg: The median difference of polar angle, without its sign. [deg]
    size_error_percent: The median of how much the larger of a vertex's two sizes exceeds the smaller. [%]
