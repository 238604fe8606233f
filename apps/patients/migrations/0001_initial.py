import uuid

import django.db.models.deletion
import django.db.models.functions.datetime
from django.db import migrations, models

import apps.organizations.tenancy
import apps.patients.models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("organizations", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Patient",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now(), editable=False),
                ),
                (
                    "pseudonym",
                    models.CharField(default=apps.patients.models.new_pseudonym, editable=False, max_length=12),
                ),
                ("age_years", models.PositiveSmallIntegerField(help_text="90 stands for 90 or older.", null=True)),
                ("sex", models.CharField(blank=True, choices=[("F", "Female"), ("M", "Male")], max_length=1)),
                (
                    "diagnosis",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("atrial_fibrillation", "Atrial fibrillation"),
                            ("atrial_flutter", "Atrial flutter"),
                            ("fibrillation_and_flutter", "Fibrillation and flutter"),
                            ("atrial_tachycardia", "Atrial tachycardia"),
                            ("avnrt", "AVNRT"),
                            ("avrt", "AVRT"),
                            ("ventricular_tachycardia", "Ventricular tachycardia"),
                            ("sinus_rhythm", "Sinus rhythm"),
                        ],
                        max_length=30,
                    ),
                ),
                ("simulated", models.BooleanField(default=False)),
                (
                    "organization",
                    models.ForeignKey(
                        default=apps.organizations.tenancy.current_organization_id,
                        editable=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="organizations.organization",
                    ),
                ),
            ],
            options={
                "ordering": ["created_at", "pseudonym"],
            },
        ),
        migrations.CreateModel(
            name="PatientLink",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now(), editable=False),
                ),
                ("digest", models.CharField(max_length=64)),
                (
                    "organization",
                    models.ForeignKey(
                        default=apps.organizations.tenancy.current_organization_id,
                        editable=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="organizations.organization",
                    ),
                ),
                (
                    "patient",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="links", to="patients.patient"
                    ),
                ),
            ],
        ),
        migrations.AddConstraint(
            model_name="patient",
            constraint=models.UniqueConstraint(fields=("organization", "pseudonym"), name="one_pseudonym"),
        ),
        migrations.AddConstraint(
            model_name="patientlink",
            constraint=models.UniqueConstraint(fields=("organization", "digest"), name="one_link"),
        ),
    ]
