# For `snakemake --sdm conda`. Snakemake builds it from a copy of this file, far from the pins and
# from prfmeg, so jobs.post-deploy.sh adds those.
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.15
  - pip
