# One subject at the sizes of Kupers et al. 2021 and Eickhoff et al. 2025, at native resolution:
#   prfmeg simulate OUT_DIR --spec full-size --anatomy $SUBJECTS_DIR/bert
name: Full-size subject
anatomy: null

subjects:
  "01": {bad_channels: 2}

bars: {runs: 6}
flicker: {system: kit, session: kit, runs: 19}
flash: {system: neuromag, session: neuromag, runs: 8, repeats: 20}  # 2,880 trials
