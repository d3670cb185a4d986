"""The connector, which carries values between a plant's control system and the REST API.

In: a link (`mqtt`, `opcua`) reads samples, `intake` commits them to the `spool` before the link
acknowledges them, and `delivery` posts them. Out: `advice` polls the assessment, and each link
writes the latest. Links, delivery and advice have a thread each, so that no outage stops another.
"""
