"""Runs a graph many times: sweeps, batches, tuning, reports and the cluster."""
