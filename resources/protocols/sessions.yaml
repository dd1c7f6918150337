# Two fMRI sessions in two groups. V2's pRFs are 20% larger in the second session, which has fewer
# runs and more noise. V1's are 50% larger in the patients.
name: Sessions and groups

subjects:
  "01": {group: control, departure: 0.2}
  "02": {group: control, departure: 0.2}
  "03": {group: control, departure: 0.2}
  "04": {group: patient, departure: 0.2, prf_size: {V1: 1.5}}
  "05": {group: patient, departure: 0.2, prf_size: {V1: 1.5}}
  "06": {group: patient, departure: 0.2, prf_size: {V1: 1.5}}

bars:
  n_pixels: 64
  noise_percent: 0.25
  conditions: ses
  levels:
    "1": {runs: 3}
    "2": {runs: 2, noise: 1.3, size: {V2: 1.2}}
