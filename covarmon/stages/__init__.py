"""One module for each stage of a run; covarmon.pipeline puts them in order. Private to covarmon."""
