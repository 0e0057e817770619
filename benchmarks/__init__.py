"""Speed and accuracy measurements. They need the real data, named by COVARMON_REFERENCE_DATA."""
