# For `conda env create`. The pins are those of requirements.txt.
name: prfmeg
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11,<3.15  # The pinned h5py has no wheel for 3.15.
  - pip
  - pip:
      - -r requirements.txt
