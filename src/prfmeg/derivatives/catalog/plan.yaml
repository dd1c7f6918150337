PLAN_PRECISION:
  about: What `prfmeg plan` expects of one subject, a row for each area and number of trials.
  fields:
    area: The visual area.
    n_trials: The trials of each aperture that are left after rejection.
    minutes: How long those trials take, without blanks and breaks. [min]
    chance_found: The share of the rehearsed experiments in which the area was significant, and its first_peak_ms lay within 35 ms of the truth.
    chance_wrong_peak: The share in which it was significant, but another peak passed for its first.
    spread_ms: The error of first_peak_ms that 68% of the experiments that found the area stay within, from noise and model error. n/a if the area was hardly ever found. [ms]
    bias_ms: The median of that error. It is negative if the peak is placed too early. [ms]
    assumed_peak_ms: The first peak of the response that the plan assumes. [ms]
    assumed_strength: The factor on that response's dipole density.
    crosstalk: The root sum of squares of the cross-talk into this area from all others.
    crosstalk_from: The area from which most of it comes.
PLAN_CROSSTALK:
  about: How far the planned apertures confuse each pair of areas, for each number of trials.
  fields:
    source_area: The area that responds.
    target_area: The area that the fit gives some of that response.
    correlation: Between their whitened predictions, less what all apertures evoke alike.
    n_trials: The trials of each aperture. With more of them, the fit does more against model error and less against noise.
    crosstalk: The root mean square, over plausible brains, of the weight that the source's peak gives the target, as a share of the target's own peak.
PLAN_APERTURES:
  about: The apertures that `prfmeg plan` chose, in the order of its stack.
  fields:
    aperture: Its number in the chosen stack, from 1.
    candidate: Its number among the candidates, from 1.
    x_deg: Its centre of mass, to the right of fixation. [deg]
    y_deg: Its centre of mass, above fixation. [deg]
    size_deg2: How much of the visual field it covers. [deg^2]
PLAN_STACK:
  about: The apertures that `prfmeg plan` chose, as (aperture, row, column) from 0 to 1. The sidecar's StimulusRadius is their radius_deg.
