"""Issues certificates with OpenSSL."""

import ssl
import subprocess

from support.integrations import program

P256, P384 = (f"ec -pkeyopt ec_paramgen_curve:P-{bits}" for bits in (256, 384))


class Authority:
    """Each is padded to the size of a public one, and lies in `folder` as NAME.pem."""

    def __init__(self, folder):
        self.folder = folder

    def issue(self, name, subject, by=None, key=P256, is_server=False, days=2):
        use = f"subjectAltName=DNS:{subject}" if is_server else "basicConstraints=critical,CA:TRUE"
        (self.folder / "extensions").write_text(f"{use}\nnsComment={'x' * 350}")
        signer = f"-CA {by}.pem -CAkey {by}.key" if by else f"-signkey {name}.key"
        for words in (
            f"req -new -nodes -newkey {key} -keyout {name}.key -subj /CN={subject} -out csr",
            f"x509 -req -in csr {signer} -days {days} -extfile extensions -out {name}.pem",
        ):
            command = [program("openssl"), *words.split()]
            subprocess.run(command, cwd=self.folder, check=True, capture_output=True)

    def bundle(self, *names):
        path = self.folder / f"{'+'.join(names)}.bundle"
        path.write_text("".join((self.folder / f"{name}.pem").read_text() for name in names))
        return path

    def serving(self, *chain):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(self.bundle(*chain), self.folder / f"{chain[0]}.key")
        return context
