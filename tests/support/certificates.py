import subprocess


def make_certificate(place, name="run"):
    """A self-signed one for 127.0.0.1. Returns its file and its key's."""
    files = place / f"{name}.pem", place / f"{name}.key"
    kind = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -addext subjectAltName=IP:127.0.0.1"
    command = ["openssl", *kind.split(), "-subj", f"/CN={name}", "-out", files[0], "-keyout", files[1]]
    subprocess.run(command, check=True, capture_output=True)
    return files
