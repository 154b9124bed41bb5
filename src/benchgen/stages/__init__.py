"""The stages that make a station's files, a module each. ``asos_bench.pipeline`` calls them in this order:

    parse → (the five cleaning stages) → partition → forecast, membership, weibull and ola5 → write

The cleaning stages know nothing of harvesters, so they are in ``asos_etl.clean.stages``.
"""
