"""Finding the blur of one photograph with nothing known of it, not even its size.

No one setting of any blind method suits all photographs. So many candidates are grown from coarse
to fine, and the photograph's spectrum drops the weak ones on the way.

    `blur`         the entry point: what is found, and how sure that is
    `tournament`   starts, grows and drops the candidates
    `finals`       adds disks, lines and light streaks, and polishes the best
    `candidate`    what is kept of each
    `alternation`  improves one candidate at one level
    `judge`        scores a candidate
    `pyramid`      the photograph at each level

"Chosen by trial" here means on Kodak pictures with synthetic blur, noise, clipping and JPEG, and
on the photographs of Levin et al. 2009, Köhler et al. 2012, Delbracio and Sapiro 2015, and Pan et
al. 2014 and 2016.
"""
