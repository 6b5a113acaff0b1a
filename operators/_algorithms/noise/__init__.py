"""Measuring and modelling noise."""
