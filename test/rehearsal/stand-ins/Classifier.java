package rehearsal;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayInputStream;
import java.net.URLDecoder;
import java.security.cert.*;
import org.keycloak.authentication.AuthenticationFlowContext;

/** Notes what the proxy's header claims, before anything is checked. */
public class Classifier extends Step {
  static final String SUBJECT = "voter_cert_subject_dn";
  static final String ISSUER = "ca_cert_issuer_cn";
  static final String DENY_TYPE = "deny-type";
  static final String CERT_TYPE = "cert-type";

  public String getId() { return "x509-cert-classifier"; }

  public void authenticate(AuthenticationFlowContext context) {
    var certificate = read(context.getHttpRequest().getHttpHeaders().getHeaderString("ssl-client-cert"));
    var event = context.getEvent();
    if (certificate == null) {
      event.detail(SUBJECT, "none").detail(ISSUER, "none").detail(DENY_TYPE, "cert-not-provided");
    } else {
      var issuer = commonName(certificate.getIssuerX500Principal().getName());
      event.detail(SUBJECT, certificate.getSubjectX500Principal().getName()).detail(ISSUER, issuer);
      context.getAuthenticationSession().setAuthNote(CERT_TYPE, issuer);
    }
    context.attempted();
  }

  private static X509Certificate read(String header) {
    if (header == null) return null;
    try {
      var pem = new ByteArrayInputStream(URLDecoder.decode(header, UTF_8).getBytes(UTF_8));
      return (X509Certificate) CertificateFactory.getInstance("X.509").generateCertificate(pem);
    } catch (CertificateException | IllegalArgumentException unreadable) {
      return null;
    }
  }

  /** Like Sequent's, it also cuts at a comma that is escaped. */
  private static String commonName(String name) {
    for (var piece : name.split(",")) {
      if (piece.trim().startsWith("CN=")) return piece.trim().substring(3);
    }
    return "none";
  }
}
