"""A company's network on loopback: its own certificate authority, servers that use it, and a proxy."""

import select
import socket
import ssl
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from urllib.parse import urlsplit

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from support.servers import WebServer


class Authority:
    """`file` is its root certificate, for SSL_CERT_FILE. `context` serves 127.0.0.1 and localhost.

    Without `critical`, the root's basicConstraints lacks that mark, which Python 3.13 demands.
    """

    def __init__(self, folder, names=("127.0.0.1", "localhost"), critical=True):
        root_key, key = ec.generate_private_key(ec.SECP256R1()), ec.generate_private_key(ec.SECP256R1())

        def certificate(subject, public_key, *extensions):
            now = datetime.now(UTC)
            builder = x509.CertificateBuilder(
                x509.Name.from_rfc4514_string("CN=Test root"),
                x509.Name.from_rfc4514_string(f"CN={subject}"),
                public_key,
                x509.random_serial_number(),
                now - timedelta(1),
                now + timedelta(1),
            )
            for extension in (
                x509.SubjectKeyIdentifier.from_public_key(public_key),
                x509.AuthorityKeyIdentifier.from_issuer_public_key(root_key.public_key()),
                *extensions,
            ):
                builder = builder.add_extension(extension, critical and isinstance(extension, x509.BasicConstraints))
            return builder.sign(root_key, hashes.SHA256()).public_bytes(serialization.Encoding.PEM)

        signs_certificates = x509.KeyUsage(*[False] * 5, True, *[False] * 3)
        served = [x509.IPAddress(ip_address(name)) if name[0].isdigit() else x509.DNSName(name) for name in names]
        self.file, server_file = folder / "company-root.pem", folder / "server.pem"
        self.file.write_bytes(
            certificate("Test root", root_key.public_key(), x509.BasicConstraints(True, None), signs_certificates)
        )
        server_file.write_bytes(
            certificate("Test server", key.public_key(), x509.SubjectAlternativeName(served))
            + key.private_bytes(
                serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
            )
        )
        self.context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.context.load_cert_chain(server_file)


class SecureWebServer(WebServer):
    def __init__(self, authority):
        super().__init__()
        self.http.socket = authority.context.wrap_socket(self.http.socket, True, do_handshake_on_connect=False)
        self.url = self.url.replace("http:", "https:")


class Proxy(WebServer):
    """Passes requests on to loopback only, or answers each with the status `refusal`. `seen` lists host:port."""

    def __init__(self, refusal=None):
        super().__init__()
        self.refusal, self.seen = refusal, []
        proxy = self

        class Handler(self.http.RequestHandlerClass):
            rbufsize = 0  # The body stays in the socket, to be passed on.

            def pass_on(self):
                target = urlsplit(f"//{self.path}" if self.command == "CONNECT" else self.path)
                proxy.seen.append(target.netloc)
                if proxy.refusal or target.hostname not in ("127.0.0.1", "localhost"):
                    self.send_error(proxy.refusal or 403)
                    return
                with socket.create_connection(("127.0.0.1", target.port)) as server:
                    if self.command == "CONNECT":
                        self.wfile.write(b"HTTP/1.1 200 Connection established\r\n\r\n")
                    else:
                        headers = [f"{name}: {value}" for name, value in self.headers.items()]
                        start = f"{self.command} {target._replace(scheme='', netloc='').geturl()} HTTP/1.0"
                        server.sendall("\r\n".join([start, *headers, "", ""]).encode())
                    _relay(self.connection, server)

            do_CONNECT = do_GET = do_POST = pass_on

        self.http.RequestHandlerClass = Handler


def _relay(client, server):
    other = {client: server, server: client}
    while ready := select.select(list(other), [], [], 30)[0]:
        for side in ready:
            if not (data := side.recv(65536)):
                return
            other[side].sendall(data)
