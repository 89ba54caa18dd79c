import type { ReactNode } from 'react'
import { maxReasonChars } from '../../model/notice.ts'
import type { Member, rightOf } from '../../model/roster.ts'
import type { Workspace } from '../../model/workspace.ts'
import { Dialog } from '../ui/dialog.tsx'
import { Choice, Field, Form } from '../ui/form.tsx'

export const lowerRoles = { member: 'Member: reads and writes', guest: 'Guest: only reads' }

interface MemberDialogProps {
  readonly workspace: Workspace
  readonly member: Member
  readonly isOwner: boolean
  onClose(): void
}

export function MemberDialog({ workspace, member, isOwner, onClose }: MemberDialogProps): ReactNode {
  const { id, name, role } = member
  const roles = isOwner ? { admin: 'Admin: also invites and removes', ...lowerRoles } : lowerRoles
  return (
    <Dialog title={name} onClose={onClose}>
      <Form
        action="Change role"
        onSubmit={(field) => workspace.setRole(id, field('role') as keyof typeof rightOf).then(onClose)}
      >
        <Choice label="Role" name="role" options={roles} defaultValue={role} />
      </Form>
      <hr />
      <Form
        action="Remove from the workspace"
        tone="danger"
        onSubmit={(field) => workspace.remove(id, field('reason')).then(onClose)}
      >
        <Field
          label="Reason for removal"
          name="reason"
          placeholder="Only they will see it"
          maxLength={maxReasonChars}
        />
        <p className="muted small">
          They keep what they have read, and can read nothing new. The link that they came by stops working, and the
          rest of you move to a new peer group.
        </p>
      </Form>
    </Dialog>
  )
}
