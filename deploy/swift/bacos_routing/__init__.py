"""Live read routing for an OpenStack Swift proxy, which ``bacos_swift`` switches on.

These modules know nothing of Swift, so that a simulation can run them:

    state        the file that one proxy's workers share
    meter        what is in flight on each disk, and how quickly it answers
    choice       the order in which a read tries the primaries
    hedging      when an overdue read may ask a second one
    peers        what proxies tell each other

The others tie them to Swift:

    settings     the options in proxy-server.conf
    peer_socket  carries the proxies' messages
    worker       one process's hold on the state, and its way back to stock Swift
    connection   times every request to a storage server
    piles        makes a waiting read ask one more server
    read         watches a read until it is answered
    decoding     what a parity fragment costs
    router       orders a read's primaries, within the operator's affinity and weights
    controllers  puts all this into a proxy
"""
