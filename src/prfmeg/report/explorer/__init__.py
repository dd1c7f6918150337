"""The interactive part of a subject's page: Python packs the data, and the browser draws them."""
