"""The interactive part of a subject's page: Python packs the data, and Plotly draws them."""
