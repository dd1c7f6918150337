"""pRFs from electrodes: spiking, LFP bands and broadband power (Klink et al. 2021)."""
