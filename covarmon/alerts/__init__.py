"""The assessment. `facts` and `measures` go into `policy`; `incidents` and `episodes` fold its findings over the days;
`notify` tells what differs from the record; `words` decides nothing. `judge` runs them in that order. All are pure.
"""
