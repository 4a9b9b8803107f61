"""Jobs on local processes, executors and Dask."""
