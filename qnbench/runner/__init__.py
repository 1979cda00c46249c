"""From planned runs to measured records, on local workers or a Dask cluster."""
