"""Scenario files, in pieces that other kinds of file can share. Most of them import pydantic."""
