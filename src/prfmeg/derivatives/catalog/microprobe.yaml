MICROPROBE_VERTICES:
  about: What micro-probing found, a row a vertex or voxel. A flat or missing signal gives n/a.
  fields:
    hemi: &hemi The hemisphere, L or R.
    vertex: &vertex The vertex's index from 0, in the space of the BOLD runs.
    voxel_{axis}: &voxel The voxel's index along this axis.
    structure: &structure The CIFTI brain structure.
    area: &area The visual area.
    n_clusters: &count The vertex's number of clusters; 0 if its response is not beyond noise.
    bilateral: 1 if it has clusters on both sides of the vertical meridian, and else 0.
    r2: &r2 The fraction of the variance about the mean that the vertex's refitted Gaussians explain together.
    r2_probes: The same fraction for the Gaussians of the best probes themselves, which is the paper's measure.
    r2_cv: The fraction in held-out runs, with the clusters, their number and their gains taken from the other runs; the mean over odd and even.
    ve_max: The variance that the best probe explains.
    single_x: The centre of one ordinary Gaussian, to the right of fixation. [deg]
    single_y: Its centre, above fixation. [deg]
    single_sigma: Its standard deviation. [deg]
    single_gain: Its gain, as in the table of pRFs.
    single_r2: The variance that it explains.
    single_r2_cv: The variance that it explains in held-out runs.
    symmetry_{axis}: The correlation of the heat map with its mirror image, about the axis this many degrees anticlockwise from the horizontal meridian. 90 is the vertical meridian, and 22p5 stands for 22.5.
    retest: The correlation of the heat maps of odd and even runs.
MICROPROBE_CLUSTERS:
  about: A row a cluster. x to gain are of a Gaussian fitted to the time series along with the vertex's others. probe_x to n_probes describe the best probes, as in the paper.
  fields:
    hemi: *hemi
    vertex: *vertex
    voxel_{axis}: *voxel
    structure: *structure
    area: *area
    cluster: Its number in the vertex, from 0 for the strongest.
    x: The centre's distance to the right of fixation. [deg]
    y: The centre's distance above fixation. [deg]
    sigma: The standard deviation. This is the size of the field. [deg]
    eccentricity: The centre's distance from fixation. [deg]
    polar_angle: The centre's angle, anticlockwise from the right horizontal meridian. [deg]
    gain: Percent signal change for one stimulated square degree at the centre.
    r2_unique: The variance that this cluster adds to the vertex's others.
    probe_x: The weighted mean of the probes, to the right of fixation. [deg]
    probe_y: Their weighted mean, above fixation. [deg]
    sigma_major: Their standard deviation along the long axis. It depends on the thresholds, and barely follows the size of the field. [deg]
    sigma_minor: Their standard deviation along the short axis. [deg]
    orientation: The long axis, anticlockwise from the horizontal. [deg]
    elongation: sigma_major over sigma_minor.
    skewness: Of the probes along the long axis, in the direction of orientation.
    kurtosis: Their excess kurtosis along that axis; 0 for a Gaussian.
    ve: The variance that the cluster's best probe explains. With the rule time_series, that is of the signal less the other clusters.
    n_probes: The cluster's distinct probes.
    n_clusters: *count
    r2: *r2
MICROPROBE_MAPS:
  about: The compressed probe maps of the best fitted vertices (microprobe.n_maps). Row 0 is the top. NaN marks what was never lit, or not visited by the chain.
  fields:
    hemi: *hemi
    vertex: *vertex
    correlation: Each probe's correlation with the signal, (vertex, row, column). Its square is the variance explained.
    x_deg: The position of each column of probes. [deg]
    y_deg: The position of each row of probes. [deg]
    heat: The mean variance explained in 40 x 40 bins, (vertex, row, column).
    reach_deg: How far the bins reach on each side of fixation. [deg]
    observed: The averaged runs without their drift, (vertex, volume). [%]
    fitted: The prediction of the clusters' Gaussians. [%]
    single: The prediction of one ordinary Gaussian. [%]
MICROPROBE_AREAS:
  about: Each area's vertices that have a cluster, and those of all areas. The group's table has every subject's rows.
  fields:
    subject: The subject's label.
    group: The subject's group in participants.tsv.
    area: The visual area, or "all".
    n_vertices: The vertices that were probed.
    n_responsive: Those with a cluster, which the other columns describe.
    mean_clusters: The mean number of clusters.
    several_share: The share with more than one.
    bilateral_share: The share with clusters on both sides of the vertical meridian.
    symmetry_{axis}: The mean symmetry coefficient about this axis.
    sigma: The clusters' median refitted size. [deg]
    sigma_{axis}: The median spread of their probes along this axis. [deg]
    "{measure}": The median of this column of the vertices or the clusters.
MICROPROBE_GROUPS:
  about: Tests between each pair of the groups in participants.tsv, by exchanging subjects. It has no rows without two groups.
  fields:
    measure: A column of the areas table.
    area: The visual area, or "all".
    group: One group.
    against: The other.
    n: The group's subjects who have the measure.
    n_against: Those of the other.
    mean: The group's mean.
    mean_against: The other's.
    difference: mean less mean_against.
    t: Student's t of that difference.
    p: Its two-sided p-value, from all splits of the subjects or 10,000 of them.
    p_corrected: The same, corrected over the areas by the maximum statistic.
