"""Workers and clients get through a broker that demands TLS, a client certificate and SASL.

The development brokers have none of these, so a small gateway stands in front of one.
"""

import socket
import ssl
import struct
import threading
from contextlib import suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer

import pytest
import trustme

from tests.service.harness import assert_one_line_error, clique, trussline
from trussline_stream.broker.development import development_broker

SASL_HANDSHAKE, API_VERSIONS, SASL_AUTHENTICATE = 17, 18, 36
AUTHENTICATION_FAILED = 58


def read_frame(stream):
    size = stream.read(4)
    if len(size) < 4:
        raise ConnectionError
    return stream.read(int.from_bytes(size))


def framed(payload):
    return len(payload).to_bytes(4) + payload


class Gateway(BaseRequestHandler):
    def handle(self):
        server = self.server
        with (
            suppress(OSError),
            server.context.wrap_socket(self.request, server_side=True) as client,
            socket.create_connection(server.broker) as broker,
        ):
            requests, responses, signed_in = client.makefile("rb"), broker.makefile("rb"), False
            while True:
                request = read_frame(requests)
                api, version = struct.unpack_from(">hh", request)
                if api == SASL_HANDSHAKE:
                    response = request[4:8] + struct.pack(">hih5s", 0, 1, 5, b"PLAIN")
                elif api == SASL_AUTHENTICATE:
                    signed_in = b"\0ann\0sesame" in request
                    response = request[4:8] + self.verdict(version, signed_in)
                elif signed_in or api == API_VERSIONS:
                    broker.sendall(framed(request))
                    response = read_frame(responses)
                else:
                    return
                client.sendall(framed(response))

    @staticmethod
    def verdict(version, signed_in):
        error = 0 if signed_in else AUTHENTICATION_FAILED
        if version >= 2:
            return struct.pack(">bhbbqb", 0, error, 0, 1, 0, 0)
        return struct.pack(">hhi", error, -1, 0) + bytes(8 if version else 0)


@pytest.fixture
def secured(lab):
    authority = trustme.CA()
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.verify_mode = ssl.CERT_REQUIRED
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.configure_trust(context)
    files = {"tls_ca": lab.folder / "ca.pem", "tls_cert": lab.folder / "client.pem"}
    authority.cert_pem.write_to_path(files["tls_ca"])
    authority.issue_cert("client.example").private_key_and_cert_chain_pem.write_to_path(
        files["tls_cert"]
    )

    with ThreadingTCPServer(("127.0.0.1", 0), Gateway) as gateway:
        address = f"127.0.0.1:{gateway.server_address[1]}"
        with development_broker("tansu", advertised=address) as broker:
            gateway.context, gateway.daemon_threads = context, True
            gateway.broker = tuple(broker.split(":"))
            threading.Thread(target=gateway.serve_forever, daemon=True).start()
            yield lab.settings(address, sasl_username="ann", sasl_password="sesame", **files)
            gateway.shutdown()


def as_environment(settings):
    return {f"TRUSSLINE_{name.upper()}": str(one) for name, one in vars(settings).items() if one}


def test_tls_and_sasl_from_the_environment(lab, secured):
    environment = as_environment(secured)
    worker = lab.server("--failover-seconds", 6, environment=environment).ready()
    with lab.client(secured) as client:
        client.add_edges(clique("abcd"))
        assert client.ask({"type": "core", "vertex": "a"}) == {"core": 3}
    assert "sesame" not in worker.output + repr(secured)

    wrong = trussline("query", "stats", **environment | {"TRUSSLINE_SASL_PASSWORD": "guess"})
    assert_one_line_error(wrong, "cannot connect to Kafka")
    del environment["TRUSSLINE_TLS_CA"]
    assert_one_line_error(trussline("query", "stats", **environment), "cannot connect to Kafka")
