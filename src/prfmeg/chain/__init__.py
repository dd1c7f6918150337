"""The way in from a notebook: from pRFs in any form to a sensor model."""
