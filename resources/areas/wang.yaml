# The maximum-probability atlas of Wang, Mruczek, Arcaro and Kastner (2015).

# The names of labels 1 to 25.
labels: [V1v, V1d, V2v, V2d, V3v, V3d, hV4, VO1, VO2, PHC1, PHC2, TO2, TO1, LO2, LO1, V3b, V3a,
         IPS0, IPS1, IPS2, IPS3, IPS4, IPS5, SPL1, FEF]

# The default areas, in hierarchical order.
groups:
  V1: [V1v, V1d]
  V2: [V2v, V2d]
  V3: [V3v, V3d]
  V3ab: [V3a, V3b]
  hV4: [hV4]
  LO: [LO1, LO2]
  VO: [VO1, VO2]
  TO: [TO1, TO2]
  pIPS: [IPS0, IPS1]
  aIPS: [IPS2, IPS3, IPS4, IPS5]
