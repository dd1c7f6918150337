# Laid over the albinism study's config: both ways of finding mirrored fields.
prf: {models: [gaussian, mirrorvertical]}
microprobe: {task: bars, areas: [V1, V2, V3, V3ab, hV4, LO, VO, TO, pIPS, aIPS]}
