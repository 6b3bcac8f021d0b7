package rehearsal;

import java.util.List;
import org.keycloak.Config;
import org.keycloak.authentication.*;
import org.keycloak.models.*;
import org.keycloak.provider.ProviderConfigProperty;

/** What Keycloak asks of every login step. Each step is its own factory. */
public abstract class Step implements Authenticator, AuthenticatorFactory {
  public Authenticator create(KeycloakSession session) { return this; }
  public String getDisplayType() { return getId(); }
  public String getHelpText() { return "A stand-in for a step of Sequent's"; }
  public String getReferenceCategory() { return null; }
  public boolean isConfigurable() { return true; }
  public boolean isUserSetupAllowed() { return false; }
  public boolean requiresUser() { return false; }
  public boolean configuredFor(KeycloakSession s, RealmModel r, UserModel u) { return true; }
  public AuthenticationExecutionModel.Requirement[] getRequirementChoices() { return REQUIREMENT_CHOICES; }
  public List<ProviderConfigProperty> getConfigProperties() { return List.of(); }
  public void action(AuthenticationFlowContext context) {}
  public void setRequiredActions(KeycloakSession s, RealmModel r, UserModel u) {}
  public void init(Config.Scope config) {}
  public void postInit(KeycloakSessionFactory factory) {}
  public void close() {}
}
