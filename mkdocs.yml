site_name: prfmeg
use_directory_urls: false  # The site also opens from disk.
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  anchors: warn
theme:
  name: readthedocs
  highlightjs: false  # It would load from the network.
extra_css: [manual.css]
nav:
  - Overview: index.md
  - A first notebook: notebook.md
  - The demo, step by step: tutorial.md
  - The chain in Python: chain.md
  - Plots and figures: plots.md
  - Planning an experiment: planning.md
  - Conditions: conditions.md
  - Groups: groups.md
  - Glossary: glossary.md
  - Your study:
      - Finding the files: your-study.md
      - Stimuli, BOLD and areas: inputs-mri.md
      - MEG recordings: inputs-meg.md
      - EEG recordings: inputs-eeg.md
      - Running and results: running.md
      - Reading the reports: reports.md
      - The explorer: explorer.md
      - FreeView and Workbench: viewing.md
      - Clusters: cluster.md
      - Troubleshooting: troubleshooting.md
  - Methods:
      - pRF models: methods/prf.md
      - pRFs under conditions: methods/prf-conditions.md
      - Contrasts in MEG: methods/contrasts.md
      - Own visual areas: methods/areas.md
      - From pRFs to sensors: methods/forward.md
      - Artefacts, gaze and timing: methods/cleaning.md
      - Steady-state fields: methods/ssvef.md
      - Evoked latencies: methods/erf.md
      - When the model is wrong: methods/model-error.md
      - The model test: methods/model-test.md
      - Bayesian pRFs: methods/bayes.md
      - Micro-probing: methods/microprobe.md
      - Electrodes: methods/ephys.md
      - Simulated studies: simulation.md
  - Reference:
      - Config: config.md
      - Outputs: output-reference.md
      - Python: python.md
      - Simulation keys: simulation-reference.md
      - Planning keys: planning-reference.md
      - Performance: performance.md
      - Reference data: reference-data.md
      - Upgrading: upgrading.md
      - Architecture: architecture.md
