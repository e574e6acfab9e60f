"""Simulate a fitted model, test the data against it, and word the verdict."""
