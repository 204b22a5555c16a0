@export()
@description('What every module needs: the name for its resources, their region, and the app\'s identity.')
type commonInputs = {
  @minLength(6)
  @maxLength(24)
  name: string
  location: string
  principalId: string
}

@export()
type resourceReference = { resourceGroup: string, name: string }

@export()
type mailDomainReference = { resourceGroup: string, emailService: string, name: string }

@export()
type eventHubAddress = { namespace: string, host: string, name: string }

@export()
var roles = {
  blobDataOwner: 'b7e6dc6d-f1e8-4753-8033-0f276bb0955b'
  tableDataContributor: '0a9a7e1f-b9d0-4cc4-a60d-0319b160aaa3'
  queueDataContributor: '974c5e8b-45b9-4653-ba55-5f855dd0fb88'
  metricsPublisher: '3913510d-42f4-4e42-8a64-420c390055eb'
  eventHubsReceiver: 'a638d3c7-ab3a-418d-83e6-5f17a39d4fde'
  eventHubsSender: '2b629674-e913-4c01-ae53-ef4638d8f975'
  webPubSubOwner: '12cf5a90-567b-43ae-8102-96cf46c7d9b4'
  iotHubDataContributor: '4fc6c259-987e-4a07-842e-c321cc9d413f'
  keyVaultSecretsUser: '4633458b-17de-408a-b874-0445c86b69e6'
  communicationOwner: '09976791-48a7-449e-bb21-39d1a415f350'
}

@export()
@description('The properties of a role assignment. Naming the type spares the wait for a new identity to replicate.')
func assignment(roleId string, principalId string) resourceInput<'Microsoft.Authorization/roleAssignments@2022-04-01'>.properties => {
  roleDefinitionId: subscriptionResourceId('Microsoft.Authorization/roleDefinitions', roleId)
  principalId: principalId
  principalType: 'ServicePrincipal'
}

@export()
@description('It names one version, so a new value changes the setting and is read at once, not from a day-old cache.')
func vaultReference(uriWithVersion string) string => '@Microsoft.KeyVault(SecretUri=${uriWithVersion})'
