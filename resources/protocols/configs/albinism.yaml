# Laid over the albinism study's config: both ways of finding mirrored fields.
prf: {models: [gaussian, mirrorvertical]}
microprobe: {task: bars}
