from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("organizations", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="organization",
            name="running_jobs_quota",
            field=models.PositiveIntegerField(blank=True, help_text="None: no quota.", null=True),
        ),
        migrations.AddField(
            model_name="organization",
            name="storage_quota_bytes",
            field=models.PositiveBigIntegerField(blank=True, help_text="None: no quota.", null=True),
        ),
    ]
