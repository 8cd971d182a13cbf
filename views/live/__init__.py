"""The live page of `essaim watch`. All but `setup`, `choices` and `trace` import Bokeh."""
