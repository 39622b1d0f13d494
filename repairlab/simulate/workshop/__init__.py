"""The general event loop: every workshop rule, old machines, sites and histories.

`state` says what is kept, and `layout` fills it in for a model. `loop` plays the events, with the
help of `lives`, `crews` and `blows`, on variates that `supply` draws. `simulation` is the front.
"""
