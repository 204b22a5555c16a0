/**
 * Who may call each route. It is kept apart from the routes, so that a new one, or a change of access, is a decision.
 * R reads, W writes, T hands out access. O is above an application, A opens to `only.Organization` too, M is the
 * user's own, and U needs a user's token whatever the scope. D admits devices, and C the command line.
 */
const WITH_SCOPES = `
  GET /me RM me.get
  PATCH /me/changePassword TM me.changePassword
  GET /applications ROC applications.get
  POST /applications WO applications.post
  GET ~ RC application.get
  PATCH ~ WC application.patch
  DELETE ~ W application.delete
  GET ~/tokens R applicationApiTokens.get
  POST ~/tokens T applicationApiTokens.post
  GET ~/tokens/{apiTokenId} R applicationApiToken.get
  PATCH ~/tokens/{apiTokenId} T applicationApiToken.patch
  DELETE ~/tokens/{apiTokenId} T applicationApiToken.delete
  GET ~/keys R applicationKeys.get
  POST ~/keys W applicationKeys.post
  GET ~/keys/{applicationKeyId} R applicationKey.get
  PATCH ~/keys/{applicationKeyId} W applicationKey.patch
  DELETE ~/keys/{applicationKeyId} W applicationKey.delete
  POST ~/devices/{deviceId}/state WD device.sendState
  GET ~/devices/{deviceId}/state RD device.getState
  GET ~/devices/{deviceId}/compositeState RD device.getCompositeState
  GET ~/devices/compositeState RD devices.getCompositeState
  POST ~/devices/command WD devices.sendCommand
  POST ~/devices/{deviceId}/command WD device.sendCommand
  GET ~/devices/{deviceId}/command RD device.getCommand
  POST ~/devices/{deviceId}/export R device.export
  POST ~/data/export RD data.export
  POST ~/devices/export R devices.export
  GET ~/devices/attributeNames R devices.attributeNames
  GET ~/devices/deviceNames R devices.deviceNames
  GET ~/devices/tagKeys R devices.tagKeys
  GET ~/devices/tagValues R devices.tagValues
  PATCH ~/devices W devices.patch
  POST ~/devices/delete W devices.delete
  POST ~/devices/removeData W devices.removeData
  DELETE ~/devices/{deviceId}/data W device.removeData
  GET ~/devices RD devices.get
  POST ~/devices W devices.post
  GET ~/devices/{deviceId} RD device.get
  PATCH ~/devices/{deviceId} W device.patch
  DELETE ~/devices/{deviceId} W device.delete
  GET /orgs RM orgs.get
  POST /orgs WM orgs.post
  GET /orgs/{orgId} ROA org.get
  PATCH /orgs/{orgId} WOA org.patch
  DELETE /orgs/{orgId} WOA org.delete
  PATCH /orgs/{orgId}/member TOA org.modifyMember
  DELETE /orgs/{orgId}/member TOA org.removeMember
  GET /orgs/{orgId}/invites ROA org.pendingInvites
  POST /orgs/{orgId}/invites TOA org.inviteMember
  DELETE /orgs/{orgId}/invites TOA org.revokeInvite
  GET /me/invites RM me.invites
  GET /me/invites/{inviteId} RM me.invite
  POST /me/invites/{inviteId} TM me.respondToInvite
  PATCH /orgs/{orgId}/transferResources TOA org.transferResources
  PATCH /me/transferResources TM me.transferResources
  POST ~/devices/{deviceId}/setConnectionStatus WD device.setConnectionStatus
  GET ~/devices/{deviceId}/logs RD device.getLogEntries
  GET ~/devices/{deviceId}/stateStream RD device.stateStream
  GET ~/devices/{deviceId}/commandStream RD device.commandStream
  GET ~/devices/{deviceId}/attributes RD deviceAttributes.get
  POST ~/devices/{deviceId}/attributes W deviceAttributes.post
  GET ~/devices/{deviceId}/attributes/{name} RD deviceAttribute.get
  PATCH ~/devices/{deviceId}/attributes/{name} W deviceAttribute.patch
  DELETE ~/devices/{deviceId}/attributes/{name} W deviceAttribute.delete
  GET ~/device-recipes R deviceRecipes.get
  POST ~/device-recipes W deviceRecipes.post
  GET ~/device-recipes/{deviceRecipeId} R deviceRecipe.get
  PATCH ~/device-recipes/{deviceRecipeId} W deviceRecipe.patch
  DELETE ~/device-recipes/{deviceRecipeId} W deviceRecipe.delete
  POST ~/device-recipes/{deviceRecipeId}/bulkCreate W deviceRecipe.bulkCreate
  GET ~/data-tables RC dataTables.get
  POST ~/data-tables W dataTables.post
  GET ~/data-tables/{dataTableId} RC dataTable.get
  PATCH ~/data-tables/{dataTableId} W dataTable.patch
  DELETE ~/data-tables/{dataTableId} W dataTable.delete
  POST ~/data-tables/{dataTableId}/column W dataTable.addColumn
  DELETE ~/data-tables/{dataTableId}/column W dataTable.removeColumn
  GET ~/data-tables/{dataTableId}/rows RC dataTableRows.get
  POST ~/data-tables/{dataTableId}/rows/query R dataTableRows.query
  POST ~/data-tables/{dataTableId}/rows W dataTableRows.post
  POST ~/data-tables/{dataTableId}/rows/delete W dataTableRows.delete
  POST ~/data-tables/{dataTableId}/rows/truncate W dataTableRows.truncate
  POST ~/data-tables/{dataTableId}/rows/export R dataTableRows.export
  GET ~/data-tables/{dataTableId}/rows/{rowId} R dataTableRow.get
  PATCH ~/data-tables/{dataTableId}/rows/{rowId} W dataTableRow.patch
  DELETE ~/data-tables/{dataTableId}/rows/{rowId} W dataTableRow.delete
  GET ~/files RC files.get
  POST ~/files WC files.post
  GET ~/file/{fileId} RC file.get
  PATCH ~/file/{fileId} WC file.patch
  POST ~/file/{fileId}/upload WC file.upload
  POST ~/file/{fileId}/move WC file.move
  DELETE ~/file/{fileId} WC file.delete
  GET ~/privateFiles RC privateFiles.get
  POST ~/privateFiles WC privateFiles.post
  GET ~/privateFiles/{privateFileId} RC privateFile.get
  PATCH ~/privateFiles/{privateFileId} WC privateFile.patch
  POST ~/privateFiles/{privateFileId}/upload WC privateFile.upload
  POST ~/privateFiles/{privateFileId}/move WC privateFile.move
  DELETE ~/privateFiles/{privateFileId} WC privateFile.delete
  GET ~/flows R flows.get
  POST ~/flows W flows.post
  GET ~/flows/{flowId} R flow.get
  PATCH ~/flows/{flowId} W flow.patch
  DELETE ~/flows/{flowId} W flow.delete
  GET ~/flows/{flowId}/versions R flowVersions.get
  POST ~/flows/{flowId}/versions W flowVersions.post
  GET ~/flows/{flowId}/versions/{flowVersionId} R flowVersion.get
  PATCH ~/flows/{flowId}/versions/{flowVersionId} W flowVersion.patch
  DELETE ~/flows/{flowId}/versions/{flowVersionId} W flowVersion.delete
  POST ~/flows/{flowId}/virtualButton W flow.pressVirtualButton
  GET ~/flows/{flowId}/storage R flow.getStorageEntries
  PATCH ~/flows/{flowId}/storage W flow.setStorageEntry
  DELETE ~/flows/{flowId}/storage W flow.clearStorageEntries
  GET ~/flows/{flowId}/storage-metadata R flow.getStorageEntriesMetadata
  GET ~/flows/{flowId}/logs R flow.log
  GET ~/flows/{flowId}/stats R flow.stats
  GET ~/flows/{flowId}/errors R flow.errors
  GET ~/flows/{flowId}/runs R flow.runs
  GET ~/flows/{flowId}/versions/{flowVersionId}/logs R flowVersion.log
  GET ~/flows/{flowId}/versions/{flowVersionId}/stats R flowVersion.stats
  GET ~/flows/{flowId}/versions/{flowVersionId}/errors R flowVersion.errors
  GET ~/flows/{flowId}/versions/{flowVersionId}/runs R flowVersion.runs
  GET ~/dashboards R applicationDashboards.get
  POST ~/dashboards W applicationDashboards.post
  GET ~/dashboards/{dashboardId} R applicationDashboard.get
  PATCH ~/dashboards/{dashboardId} W applicationDashboard.patch
  DELETE ~/dashboards/{dashboardId} W applicationDashboard.delete
  POST ~/devices/{deviceId}/dashboard W applicationDashboards.post
  GET /dashboards ROA dashboards.get
  POST /dashboards WOA dashboards.post
  PATCH /dashboards/{dashboardId} WOA dashboard.patch
  DELETE /dashboards/{dashboardId} WOA dashboard.delete
  POST /dashboards/{dashboardId}/preview WOA dashboard.patch
  POST /dashboards/{dashboardId}/blocks/{blockId}/press WU dashboard.press
  PATCH /dashboards/{dashboardId}/blocks/{blockId}/events/{eventId} WU dashboard.updateEvents
  POST ~/data/time-series-query RD data.timeSeriesQuery
  POST ~/data/last-value-query RD data.lastValueQuery
  GET ~/events/mostRecentBySeverity R events.mostRecentBySeverity
  PATCH ~/events W events.patch
  POST ~/events/delete W events.delete
  GET ~/events R events.get
  POST ~/events W events.post
  GET ~/events/{eventId} R event.get
  PATCH ~/events/{eventId} W event.patch
  DELETE ~/events/{eventId} W event.delete
  GET ~/webhooks R webhooks.get
  POST ~/webhooks W webhooks.post
  GET ~/webhooks/{webhookId} R webhook.get
  PATCH ~/webhooks/{webhookId} W webhook.patch
  DELETE ~/webhooks/{webhookId} W webhook.delete
  GET /orgs/{orgId}/audit-logs ROA auditLogs.get
  GET /orgs/{orgId}/audit-logs/{auditLogId} ROA auditLog.get`;

const WITH_ADMIN_KEY = `
  GET,POST /users
  GET /links
  GET,PUT,DELETE /links/{deviceId}
  GET /link-rules
  GET,PUT,DELETE /link-rules/{name}`;

/** Public, or with a secret of their own that their resource's tests try. */
const WITH_OWN_CHECK = `
  POST /auth/user
  POST /auth/device
  GET,POST /invites
  GET,POST /invitation
  GET /files/{applicationId}/{path}
  GET /private-files/{applicationId}/{path}
  POST /uploads/{applicationId}/{fileId}/{uploadId}
  GET /dashboards/{dashboardId}
  POST /dashboards/{dashboardId}/validateContext
  POST /dashboards/{dashboardId}/views
  POST /dashboard-view/data
  GET /dashboard-view/choices/{variable}
  POST /dashboard-view/session
  POST /dashboard-view/grants
  GET,POST,PUT,PATCH,DELETE /webhooks/{token}
  GET,POST,PUT,PATCH,DELETE /webhooks/{token}/{path}`;

export const [ROUTES, OPERATOR_ROUTES, OTHER_ROUTES] = [WITH_SCOPES, WITH_ADMIN_KEY, WITH_OWN_CHECK].map(
  (table) =>
    table
      .trim()
      .split('\n')
      .flatMap((line) => {
        const [methods, short, marks, scope] = line.trim().split(' ');
        const path = `/platform${short.replace('~', '/applications/{applicationId}')}`;
        return methods.split(',').map((method) => ({ method, path, marks, scope }));
      }),
);
export type Route = (typeof ROUTES)[number];
