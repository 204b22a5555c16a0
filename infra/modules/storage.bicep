import { assignment, commonInputs, roles } from 'shared.bicep'

param common commonInputs

@description('Lets the app make and use the queue of its workflows.')
param hasQueue bool = false

resource account 'Microsoft.Storage/storageAccounts@2025-01-01' = {
  name: common.name
  location: common.location
  kind: 'StorageV2'
  sku: { name: 'Standard_LRS' }
  properties: {
    allowBlobPublicAccess: false
    allowSharedKeyAccess: false
    minimumTlsVersion: 'TLS1_2'
    supportsHttpsTrafficOnly: true
  }

  resource blobs 'blobServices' = {
    name: 'default'

    resource packages 'containers' = {
      name: 'app-package'
    }
  }
}

// The Functions host needs Owner, for its checkpoints, locks and keys.
resource blobRole 'Microsoft.Authorization/roleAssignments@2022-04-01' = {
  scope: account
  name: guid(account.id, common.principalId, roles.blobDataOwner)
  properties: assignment(roles.blobDataOwner, common.principalId)
}

// With Cosmos DB too: the host keeps its diagnostic events in a table.
resource tableRole 'Microsoft.Authorization/roleAssignments@2022-04-01' = {
  scope: account
  name: guid(account.id, common.principalId, roles.tableDataContributor)
  properties: assignment(roles.tableDataContributor, common.principalId)
}

// No narrower role lets the host make the poison queue.
resource queueRole 'Microsoft.Authorization/roleAssignments@2022-04-01' = if (hasQueue) {
  scope: account
  name: guid(account.id, common.principalId, roles.queueDataContributor)
  properties: assignment(roles.queueDataContributor, common.principalId)
}

output name string = account.name
@description('The same at every later deployment.')
output createdAt string = account.properties.creationTime
output blobEndpoint string = account.properties.primaryEndpoints.blob
output queueEndpoint string = account.properties.primaryEndpoints.queue
output tableEndpoint string = account.properties.primaryEndpoints.table
output packageContainerUrl string = '${account.properties.primaryEndpoints.blob}${account::blobs::packages.name}'
