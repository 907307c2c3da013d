"""One module for each kind of child, so that each loads only what it needs.

Each has ``run(job, link)``. A publisher subscribes upstream only once its own subscribers are there, so
when the source has its subscribers, the whole trial is connected.
"""
